/** The first 32 bits of the fractional parts of `root` of each of the first 64 primes. */
function fractions(root: (prime: number) => number): Int32Array {
  const primes: number[] = [];
  for (let next = 2; primes.length < 64; next++) {
    if (primes.every((prime) => next % prime)) primes.push(next);
  }
  return Int32Array.from(primes, (prime) => (root(prime) % 1) * 2 ** 32);
}

let constants: [start: Int32Array, rounds: Int32Array] | undefined;

const rotate = (word: number, bits: number): number => (word >>> bits) | (word << (32 - bits));

/**
 * The SHA-256 of `text` (FIPS 180-4), in hexadecimal. `crypto.subtle` would do, but it is
 * asynchronous, and missing from pages served over plain HTTP.
 */
export function digest(text: string): string {
  const [start, rounds] = (constants ??= [fractions(Math.sqrt), fractions(Math.cbrt)]);
  const bytes = new TextEncoder().encode(text);
  const padded = new Uint8Array(Math.ceil((bytes.length + 9) / 64) * 64);
  const view = new DataView(padded.buffer);
  padded.set(bytes);
  padded[bytes.length] = 0x80;
  view.setBigUint64(padded.length - 8, BigInt(bytes.length * 8));

  const hash = start.slice(0, 8);
  const words = new Int32Array(64);
  for (let block = 0; block < padded.length; block += 64) {
    const state = hash.slice();
    for (let round = 0; round < 64; round++) {
      if (round < 16) words[round] = view.getInt32(block + round * 4);
      else {
        const far = words[round - 15]!;
        const near = words[round - 2]!;
        words[round] =
          words[round - 16]! +
          words[round - 7]! +
          (rotate(far, 7) ^ rotate(far, 18) ^ (far >>> 3)) +
          (rotate(near, 17) ^ rotate(near, 19) ^ (near >>> 10));
      }
      const first = state[0]!;
      const fifth = state[4]!;
      const choice = (fifth & state[5]!) ^ (~fifth & state[6]!);
      const majority = (first & state[1]!) ^ (first & state[2]!) ^ (state[1]! & state[2]!);
      const mixed = rotate(fifth, 6) ^ rotate(fifth, 11) ^ rotate(fifth, 25);
      const sum = state[7]! + mixed + choice + rounds[round]! + words[round]!;
      state.copyWithin(1, 0);
      state[4] = state[4]! + sum;
      state[0] = sum + majority + (rotate(first, 2) ^ rotate(first, 13) ^ rotate(first, 22));
    }
    state.forEach((word, index) => (hash[index] = hash[index]! + word));
  }
  return Array.from(hash, (word) => (word >>> 0).toString(16).padStart(8, "0")).join("");
}
