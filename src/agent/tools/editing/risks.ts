import { t } from '@vscode/l10n';

const COMMENT = /^\s*(?:\/\/|#|\/\*|\*|<!--|--|;|%|\{\s*\/\*|[[(]?(?:\.\.\.|…)(?![\w$[({]))/;
const ELISIONS = [
  /\b(?:rest|remainder) of (?:the |this )?(?:\w+ )?(?:code|file|class|function|method|component|implementation|module|content)/i,
  /\b(?:rest|remaining|existing|previous|other|original|everything else)\b.{0,40}\b(?:unchanged|omitted|the same|as before|as is|goes here|remains?)\b/i,
  /(?:\.\.\.|…).{0,20}\b(?:existing|unchanged|omitted|remaining|rest|same as)\b/i,
  /\b(?:existing code|unchanged|omitted)\b.{0,20}(?:\.\.\.|…|for brevity)/i,
  /(?:其余|其他|其它|剩余|原有|现有|以下|以上).{0,12}(?:不变|省略|相同)|此处省略|(?:\.\.\.|…).{0,6}省略/,
];
const MIN_LINES_AT_RISK = 20;

/** A warning if the new text stands a comment in for real code. */
export function placeholderWarning(oldText: string, newText: string): string | undefined {
  const known = new Set(oldText.split('\n').map((line) => line.trim()));
  const placeholder = newText
    .split('\n')
    .map((line) => line.trim())
    .find(
      (line) => line.length < 200 && !known.has(line) && COMMENT.test(line) && ELISIONS.some((each) => each.test(line)),
    );
  return (
    placeholder && t('The new text has "{0}", which looks like a placeholder for code that would be lost.', placeholder)
  );
}

/** A warning if a rewrite drops more than half of the file. */
export function lossWarning(oldText: string, newText: string): string | undefined {
  const [before, after] = [oldText, newText].map((text) => text.trimEnd().split('\n').length) as [number, number];
  const isSizeable = before >= MIN_LINES_AT_RISK || oldText.length > 2000;
  if (!isSizeable || newText.length * 2 >= oldText.length) return undefined;
  return t('This rewrite drops more than half of the file: {0} lines become {1}.', before, after);
}
