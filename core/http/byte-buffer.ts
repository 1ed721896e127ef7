/** Bytes in memory that is not shared between threads. */
export type Bytes = Uint8Array<ArrayBuffer>;

/** Collects bytes in one block, since a list of tiny chunks takes many times their size. */
export class ByteBuffer {
  length = 0;
  #block: Uint8Array | undefined;

  /** The first chunk is kept rather than copied, and is never written to. */
  append(chunk: Uint8Array): void {
    const length = this.length + chunk.length;
    if (!this.#block) {
      this.#block = chunk;
    } else {
      if (length > this.#block.length) {
        const larger = new Uint8Array(Math.max(length, this.length * 2));
        larger.set(this.#block.subarray(0, this.length));
        this.#block = larger;
      }
      this.#block.set(chunk, this.length);
    }
    this.length = length;
  }

  /** Gives what it holds, and starts again. */
  take(): Bytes {
    const { length } = this;
    const block = this.#block ?? new Uint8Array();
    this.#block = undefined;
    this.length = 0;
    return (length < block.length ? block.subarray(0, length) : block) as Bytes;
  }
}
