/** Keeps the start and the end of a long text, and says how much is missing. */
export function clip(text: string, maxChars: number): string {
  if (text.length <= maxChars) return text;
  const kept = Math.max(0, maxChars - 48);
  const head = Math.ceil(kept * 0.7);
  const marker = `\n[… ${text.length - kept} characters left out …]\n`;
  return (text.slice(0, head) + marker + text.slice(text.length - (kept - head))).toWellFormed();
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
