// One lazy entry for all, for the reason given in ../commands.ts.
export { runTask } from './task.ts';
export { showHistory } from './history.ts';
export { redo, undoRuns } from './undo.ts';
export { applyWork, discardWork } from './worktrees.ts';
