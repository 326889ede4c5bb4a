"""A new model's offline scores, as both commands print them."""

from pathlib import Path

from footlift.decoding.model_info import ModelInfo
from footlift.learning.train import Trained


def print_scores(trained: Trained) -> None:
    info = trained.info
    left_out = ", ".join(f"{number} ({problem})" for number, problem in info.left_out.items())
    print(f"{len(info.channels)} channels, mains {info.mains_hz} Hz. Left out: {left_out or 'none'}.")
    print("Offline accuracy and confusion matrix (rows cued, columns decoded), on the middle fifth:")
    print(f"{'':15}{'accuracy':>9}" + "".join(f"{name[:7]:>9}" for name in info.all_classes))
    for label, (name, row) in enumerate(zip(info.all_classes, trained.confusion, strict=True)):
        print(f"{name:15}{row[label] / row.sum():9.1%}" + "".join(f"{count:9}" for count in row))
    print(f"onnxruntime agrees with the training library within {trained.export_error:.0e}.")
    if info.ignored:
        print(f"Learnt only so as not to answer them: {', '.join(info.ignored)}.")
    for movement in trained.weak:
        if movement in info.movements:
            print(f"Warning: {movement} is hardly above rest. Check the electrodes, and calibrate it again.")
        else:
            print(f"{movement.capitalize()} is left out, and too faint or too short to be learnt.")
    for warning in alike_warnings(info):
        print(warning)


def alike_warnings(info: ModelInfo) -> list[str]:
    lines = []
    for first, second in info.alike:
        if second in info.movements:
            others = ",".join(name for name in info.movements if name != second)
            advice = f"Train without one, which will then stimulate the other's muscle: --movements {others}"
        else:
            advice = f"Although it is left out, {second} will stimulate the muscle for {first}."
        lines.append(f"Warning: {first} and {second} cannot be told apart. {advice}")
    return lines


def wrote(out: Path, trained: Trained) -> str:
    whose = f"patient {trained.info.patient}" if trained.info.patient else "no named patient (see --patient)"
    return f"Wrote {out}, {len(trained.content) / 1e6:.2f} MB, for {whose}."
