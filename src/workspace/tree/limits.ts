const MB = 1024 * 1024;

/** `docs/undo.md` states each of these. */
export interface TreeLimits {
  /** Files and folders. */
  entries: number;
  /** Of all files that have to be read. */
  bytes: number;
  /** Of the files that Git does not hold, and that are copied. */
  copiedBytes: number;
  ignoredFileBytes: number;
  /** A repository up to this size is copied whole, so that its files outlive its `.git`. */
  smallRepositoryBytes: number;
  /** How long a look may take before the user is told what the chat is waiting for. */
  waitMs: number;
}

export const TREE_LIMITS: TreeLimits = {
  entries: 200_000,
  bytes: 5120 * MB,
  copiedBytes: 1024 * MB,
  ignoredFileBytes: MB,
  smallRepositoryBytes: 8 * MB,
  waitMs: 30_000,
};
