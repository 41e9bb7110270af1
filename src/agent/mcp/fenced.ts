/** Markdown for a value. JSON has no raw line break inside a string, so nothing in it can close the fence. */
export function fenced(value: unknown): string {
  return `\`\`\`json\n${JSON.stringify(value, null, 2)}\n\`\`\``;
}
