const MB = 1024 * 1024;

/** `docs/undo.md` states each of these. */
export interface TreeLimits {
  /** Files and folders. */
  entries: number;
  /** Of all files that have to be read. */
  bytes: number;
  /** Of the files that Git does not hold, and that are copied. */
  copiedBytes: number;
  /** The budget for data: ignored files, and any that are very large. A setting changes it. */
  dataBytes: number;
  /** Files and folders in one ignored folder. */
  dataEntries: number;
  /** An ignored file up to this size is no data, unless its folder is ignored. */
  ignoredFileBytes: number;
  /** A repository up to this size is copied whole. A larger one lends the bytes that it has. */
  smallRepositoryBytes: number;
  /** How long a look may take before the user is told what the chat is waiting for. */
  waitMs: number;
}

export const TREE_LIMITS: TreeLimits = {
  entries: 200_000,
  bytes: 5120 * MB,
  copiedBytes: 1024 * MB,
  dataBytes: 1024 * MB,
  dataEntries: 20_000,
  ignoredFileBytes: MB,
  smallRepositoryBytes: 8 * MB,
  waitMs: 30_000,
};
