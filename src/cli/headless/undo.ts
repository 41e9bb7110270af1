import { t } from '@vscode/l10n';
import { describePreview } from '../../client/chat/restore-words.ts';
import { BUILT_IN_AGENT } from '../../protocol/panel-state.ts';
import type { Undo } from '../../workspace/checkpoints/undo.ts';
import { plainWorkspace } from '../../workspace/plain-workspace.ts';
import { EXIT, type Flags } from '../flags.ts';
import { withQuestions } from '../questions.ts';
import { type LastRun, readLastRun } from './last-run.ts';
import { nameIn, tell } from './terminal.ts';

/** `--undo`. It needs no key and starts no agent: the model hears of the restore when the chat goes on. */
export async function undoLastRun({ yes }: Flags, env: NodeJS.ProcessEnv): Promise<number> {
  const cwd = process.cwd();
  const run = readLastRun(env, cwd);
  if (!run) throw new Error(t('"glm-agent -p" has not run in {0}, so there is nothing to undo here.', cwd));
  const workspace = plainWorkspace(env, async () => []);
  try {
    const { undo } = workspace.openChat({ agentId: BUILT_IN_AGENT, sessionId: run.sessionId }, () => [run.folder]);
    return await takeBack(undo, run, (path) => nameIn(cwd, path), yes);
  } finally {
    await workspace.dispose();
  }
}

async function takeBack(
  undo: Undo,
  { messageId }: LastRun,
  name: (path: string) => string,
  yes: boolean,
): Promise<number> {
  const { preview, carryOut } = await undo.propose({ action: 'rewind', messageId });
  tell(describePreview(preview, name));
  if (preview.changes.length === 0) return EXIT.done;
  if (await undo.wentOnAfter(messageId))
    tell(t('The chat went on after the run, and this list has its later changes too.'));
  const hasConflicts = preview.changes.some(({ conflict }) => conflict);
  if (hasConflicts) tell(t('The conflicts stay as they are. To overwrite them, rewind the chat in the editor.'));
  if (!yes && !(await agrees())) throw new Error(t('Nothing was changed. Answer "y", or add --yes.'));
  const { failures } = await carryOut('keep');
  const isWhole = failures.length === 0 && !hasConflicts;
  tell(isWhole ? t('The last run was taken back.') : [t('Some files were not restored.'), ...failures].join('\n'));
  return isWhole ? EXIT.done : EXIT.failed;
}

async function agrees(): Promise<boolean> {
  let answer = '';
  await withQuestions(async ({ ask }) => {
    answer = await ask(`\n${t('Take the last run back? [y/N]')}`);
  });
  return /^(y|yes|是)$/i.test(answer);
}
