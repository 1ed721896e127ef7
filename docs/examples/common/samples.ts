/** Blank files, large enough for their progress to be seen on loopback. */
export function sampleFiles(): File[] {
  const megabytes = { "recording.webm": 16, "trace.json": 9, "heap.bin": 12, "console.log": 6 };
  return Object.entries(megabytes).map(
    ([name, size]) => new File([new Uint8Array(size * 1e6)], name),
  );
}
