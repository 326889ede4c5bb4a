// Small courtesies. Every form works without them, and the unit checks everything again.

for (const input of document.querySelectorAll("input[data-max-bytes]")) {
  input.addEventListener("change", () => {
    const tooLarge = input.files[0]?.size > Number(input.dataset.maxBytes);
    input.setCustomValidity(tooLarge ? input.dataset.tooLarge : "");
    input.reportValidity();
  });
}

// A list that chooses what the page shows presses the button beside it, so that the two never disagree.
for (const list of document.querySelectorAll("select[data-applies]")) {
  list.addEventListener("change", () => list.parentElement.querySelector("button").click());
}

// The question to ask before a change of patient or leg, if the settings have been edited. Never before STOP.
function unsavedQuestion(sent) {
  const form = document.querySelector("form[data-unsaved]");
  if (!form || !sent.closest(".patients")) return null;
  const fields = new FormData(form);
  const isEdited = ([name, was]) => name.startsWith("was.") && fields.getAll(name.slice(4)).filter(Boolean).join() !== was;
  return [...fields].some(isEdited) ? form.dataset.unsaved : null;
}

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm ?? unsavedQuestion(event.target);
  if (question && !confirm(question)) event.preventDefault();
  const busy = event.submitter?.dataset.busy;
  if (busy) Object.assign(event.submitter, { textContent: busy, disabled: true });
});
