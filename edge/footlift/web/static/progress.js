const print = document.querySelector("#print");
if (print) Object.assign(print, { hidden: false, onclick: () => window.print() });
