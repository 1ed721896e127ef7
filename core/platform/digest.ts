// SHA-256, as FIPS 180-4 specifies it. The section numbers below refer to that standard.

const BLOCK_BYTES = 64;
const ROUNDS = 64;

interface Constants {
  readonly initialHash: Int32Array;
  readonly roundConstants: Int32Array;
}

/** Computed on first use, so that importing this module does no work. */
let constants: Constants | undefined;

/** Each constant is the first 32 bits of the fractional part of a prime's root (§4.2.2, §5.3.3). */
function computeConstants(): Constants {
  const primes: number[] = [];
  for (let candidate = 2; primes.length < ROUNDS; candidate++) {
    if (primes.every((prime) => candidate % prime !== 0)) primes.push(candidate);
  }
  const fractionBits = (root: number): number => (root % 1) * 2 ** 32;
  return {
    initialHash: Int32Array.from(primes.slice(0, 8), (prime) => fractionBits(Math.sqrt(prime))),
    roundConstants: Int32Array.from(primes, (prime) => fractionBits(Math.cbrt(prime))),
  };
}

function rotateRight(word: number, bits: number): number {
  return (word >>> bits) | (word << (32 - bits));
}

/** Appends a 1 bit, zeros, and the length in bits as 8 bytes, to fill whole blocks (§5.1.1). */
function pad(bytes: Uint8Array): DataView {
  const padded = new Uint8Array(Math.ceil((bytes.length + 9) / BLOCK_BYTES) * BLOCK_BYTES);
  padded.set(bytes);
  padded[bytes.length] = 0x80;
  const view = new DataView(padded.buffer);
  view.setBigUint64(padded.length - 8, BigInt(bytes.length * 8));
  return view;
}

/** Fills `words` with the message schedule of the block at `offset` (§6.2.2, step 1). */
function fillSchedule(words: Int32Array, message: DataView, offset: number): void {
  for (let index = 0; index < 16; index++) words[index] = message.getInt32(offset + index * 4);
  for (let index = 16; index < ROUNDS; index++) {
    const back15 = words[index - 15]!;
    const back2 = words[index - 2]!;
    const sigma0 = rotateRight(back15, 7) ^ rotateRight(back15, 18) ^ (back15 >>> 3);
    const sigma1 = rotateRight(back2, 17) ^ rotateRight(back2, 19) ^ (back2 >>> 10);
    words[index] = words[index - 16]! + words[index - 7]! + sigma0 + sigma1;
  }
}

/**
 * Mixes one block into `hash` (§6.2.2, steps 2 to 4). Storing in an `Int32Array` wraps each sum.
 */
function compress(hash: Int32Array, words: Int32Array, roundConstants: Int32Array): void {
  // The standard's working variables, a to h.
  const state = hash.slice();
  for (let round = 0; round < ROUNDS; round++) {
    const a = state[0]!;
    const e = state[4]!;
    const choice = (e & state[5]!) ^ (~e & state[6]!);
    const majority = (a & state[1]!) ^ (a & state[2]!) ^ (state[1]! & state[2]!);
    const sum0 = rotateRight(a, 2) ^ rotateRight(a, 13) ^ rotateRight(a, 22);
    const sum1 = rotateRight(e, 6) ^ rotateRight(e, 11) ^ rotateRight(e, 25);
    const temp = state[7]! + sum1 + choice + roundConstants[round]! + words[round]!;
    state.copyWithin(1, 0);
    state[4] = state[4]! + temp;
    state[0] = temp + majority + sum0;
  }
  for (let index = 0; index < hash.length; index++) hash[index] = hash[index]! + state[index]!;
}

/**
 * The SHA-256 of `text`, in hexadecimal. `crypto.subtle` is not used because it is asynchronous,
 * and missing from pages served over plain HTTP.
 */
export function digest(text: string): string {
  constants ??= computeConstants();
  const message = pad(new TextEncoder().encode(text));
  const hash = constants.initialHash.slice();
  const words = new Int32Array(ROUNDS);
  for (let offset = 0; offset < message.byteLength; offset += BLOCK_BYTES) {
    fillSchedule(words, message, offset);
    compress(hash, words, constants.roundConstants);
  }
  return Array.from(hash, (word) => (word >>> 0).toString(16).padStart(8, "0")).join("");
}
