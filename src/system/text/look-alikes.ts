const PLAIN: [RegExp, (character: string) => string][] = [
  [/[\u00A0\u2000-\u200A\u202F\u205F\u3000]/g, () => ' '],
  [/[\u2018\u2019\u201A\u201B\u02BC]/g, () => "'"],
  [/[\u201C\u201D\u201E\u201F]/g, () => '"'],
  [/[\u2010-\u2015\u2212]/g, () => '-'],
  [/[\uFF01-\uFF5E]/g, (wide) => wide.normalize('NFKC')],
];
const INVISIBLE = /\p{Default_Ignorable_Code_Point}/gu;
const CJK = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}]/u;

/** Special spaces, quotes, dashes and full-width forms as the ASCII that models type for them. The length stays. */
export function plainCharacters(text: string): string {
  return PLAIN.reduce((plain, [pattern, replace]) => plain.replace(pattern, replace), text);
}

/** The same for texts that a reader can hardly tell apart. */
export function appearance(text: string): string {
  return plainCharacters(text.normalize()).replace(INVISIBLE, '');
}

/** Models put spaces between Chinese and Latin letters or digits, even when they are told not to. */
export function withoutCjkSpacing(name: string): string {
  return CJK.test(name) ? name.replaceAll(' ', '') : name;
}

/** The code points, as in `U+00A0`, of the characters in `text` that are easily taken for others or not seen at all. */
export function deceptiveCharacters(text: string): string[] {
  const deceptive = [...new Set(text)].filter((each) => appearance(each) !== each || /\p{Mn}/u.test(each));
  return deceptive.map((each) => `U+${each.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')}`);
}
