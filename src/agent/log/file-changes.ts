import { type ChatRecord, unwrapped } from './records.ts';

/** The paths that still differ from how the chat found them.  */
export function changedFiles(records: readonly ChatRecord[]): string[] {
  const lastRestore = records.findLastIndex((record) => record.type === 'restore');
  const restore = records[lastRestore];
  const earlier = restore?.type === 'restore' ? restore.stillChanged : [];
  return [...new Set([...earlier, ...pathsChangedBy(records.slice(lastRestore + 1))])];
}

/** The paths where the user took work back and has not undone that, each with whether a call changed it afterwards. */
export function revertedFiles(records: readonly ChatRecord[]): Map<string, { changedAgain: boolean }> {
  const reverted = new Map<string, { changedAgain: boolean }>();
  for (const record of records) {
    if (record.type === 'restore') {
      const differing = new Set(record.stillChanged);
      for (const path of record.paths) {
        if (record.action === 'undo' && differing.has(path)) reverted.delete(path);
        else reverted.set(path, { changedAgain: false });
      }
    }
    for (const path of pathsChangedBy([record])) if (reverted.has(path)) reverted.set(path, { changedAgain: true });
  }
  return reverted;
}

export function pathsChangedBy(records: readonly ChatRecord[]): string[] {
  return records.map(unwrapped).flatMap((record) => (record.type === 'result' && record.changed) || []);
}
