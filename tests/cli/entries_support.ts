/** Runs a shell line that a message gave, with `input` as what the user pastes. */
export function followStep(box, line, input = "") {
  const script = line.startsWith("cordon ") ? line.replace("cordon", '"$@"') : line;
  return box.must(["sh", "-c", script, "sh", ...box.command], { input });
}
