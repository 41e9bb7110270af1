/** Every start of `needle` in `haystack`, overlapping ones too, in linear time (Knuth, Morris and Pratt). */
export function findAll<Item>(haystack: ArrayLike<Item>, needle: ArrayLike<Item>): number[] {
  const fallback = new Int32Array(needle.length);
  const advance = (matched: number, item: Item | undefined): number => {
    while (matched > 0 && needle[matched] !== item) matched = fallback[matched - 1]!;
    return needle[matched] === item ? matched + 1 : 0;
  };
  for (let index = 1; index < needle.length; index++) fallback[index] = advance(fallback[index - 1]!, needle[index]);

  const starts: number[] = [];
  let matched = 0;
  for (let index = 0; index < haystack.length; index++) {
    matched = advance(matched, haystack[index]);
    if (matched < needle.length) continue;
    starts.push(index + 1 - matched);
    matched = fallback[matched - 1]!;
  }
  return starts;
}

/** The built-in search is many times faster, but can take quadratic time on a long needle. */
export function findAllText(text: string, needle: string): number[] {
  if (needle.length > 200) return text.includes(needle.slice(0, 200)) ? findAll(text, needle) : [];
  const starts: number[] = [];
  for (let start = text.indexOf(needle); start >= 0; start = text.indexOf(needle, start + 1)) starts.push(start);
  return starts;
}
