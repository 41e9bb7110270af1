import { t } from '@vscode/l10n';
import { JOURNAL_VERSION } from './entries.ts';

/** A torn or damaged line is skipped. At worst that makes a restore report a conflict. */
export function parseLines(text: string): ({ v?: unknown } | null)[] {
  const records = text.split('\n').flatMap((line): ({ v?: unknown } | null)[] => {
    try {
      return line ? [JSON.parse(line)] : [];
    } catch {
      return [];
    }
  });
  if (records.some((record) => Number(record?.v) > JOURNAL_VERSION)) {
    throw new Error(t("A newer GLM Agent wrote this chat's checkpoints. Update the extension, or start a new chat."));
  }
  return records;
}
