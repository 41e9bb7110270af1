// One lazy entry for both, for the reason given in ../commands.ts.
export { runTask } from './task.ts';
export { undoLastRun } from './undo.ts';
