import { headOf, tailOf } from '../../system/text/cut.ts';

/** Keeps the start and the end of a long text, and says how much is missing. */
export function clip(text: string, maxChars: number): string {
  if (text.length <= maxChars) return text;
  const kept = Math.max(0, maxChars - 48);
  const head = headOf(text, Math.ceil(kept * 0.7));
  const tail = tailOf(text, kept - head.length);
  return `${head}\n[… ${text.length - head.length - tail.length} characters left out …]\n${tail}`.toWellFormed();
}

/** Three bytes a token overestimates code and English a little, and is about right for Chinese. */
export function estimateTokens(text: string): number {
  return Math.ceil(Buffer.byteLength(text) / 3);
}

export function clipToTokens(text: string, maxTokens: number): string {
  let clipped = text;
  for (let chars = text.length; chars > 0 && estimateTokens(clipped) > maxTokens;) {
    chars = Math.floor(chars * Math.min(0.95, maxTokens / estimateTokens(clipped)));
    clipped = clip(text, chars);
  }
  return clipped;
}
