/** The same seed gives the same numbers, from 0 up to 1. */
export function seededRandom(seed: number) {
  return () => (seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32;
}
