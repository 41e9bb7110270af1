import { t } from '@vscode/l10n';
import { headOf } from '../../system/text/cut.ts';
import type { RecordOf } from '../log/records.ts';
import { typedText } from '../log/user-content.ts';
import type { Run } from './run.ts';

/** How often in a row hooks may send the model back to work. */
const MAX_SEND_BACKS = 5;

type Note = RecordOf<'note'>;

function notesOf(context: string | undefined): Note[] {
  return context ? [{ type: 'note', topic: 'hook', text: `From a hook of the user's:\n${context}` }] : [];
}

export async function runStartHooks(run: Run, source: 'startup' | 'resume' | 'compact'): Promise<void> {
  const { context, block } = await run.hooks.fire(run, { event: 'SessionStart', subject: source, fields: { source } });
  if (block) run.scope.updates.notice('warning', block);
  run.conversation.append(...notesOf(context));
}

export async function runSubagentHooks(run: Run): Promise<void> {
  const { context } = await run.hooks.fire(run, { event: 'SubagentStart', subject: run.skillPath.at(-1), fields: {} });
  run.conversation.append(...notesOf(context));
}

export async function runCompactHooks(run: Run, trigger: 'manual' | 'auto', summary: string): Promise<void> {
  await run.hooks.fire(run, { event: 'PostCompact', subject: trigger, fields: { trigger, compact_summary: summary } });
  await runStartHooks(run, 'compact');
}

/**
 * What to log for a message. One that a hook refused, or that Stop kept from its hooks, stays in the chat and is never
 * sent.
 */
export async function vetMessage(run: Run, message: RecordOf<'user'>): Promise<[RecordOf<'user'>, ...Note[]]> {
  const { hooks, signal, scope } = run;
  if (message.local || !(await hooks.has(run, 'UserPromptSubmit'))) return [message];
  const fields = { prompt: typedText(message.blocks) };
  const { block, context } = await hooks.fire(run, { event: 'UserPromptSubmit', fields }).catch((error: unknown) => {
    if (!signal.aborted) throw error;
    return { block: t('It was stopped before its hooks had ended.'), context: undefined };
  });
  if (block === undefined && !hooks.halted) return [message, ...notesOf(context)];
  scope.updates.notice('warning', `${t('A hook kept this message from the model.')} ${block ?? ''}`.trim());
  return [{ ...message, local: true }];
}

/** False where a hook refuses it. That of a full chat cannot be refused, since it cannot go on without one. */
export async function mayCompact(run: Run, why: 'manual' | 'auto' | 'full', focus = ''): Promise<boolean> {
  const trigger = why === 'manual' ? why : 'auto';
  const fields = { trigger, custom_instructions: focus };
  const { block } = await run.hooks.fire(run, { event: 'PreCompact', subject: trigger, fields });
  if (block === undefined) return true;
  const sentence =
    why === 'full' ? t('A hook refused the summary, but the chat is full.') : t('A hook refused the summary.');
  run.scope.updates.notice('warning', `${sentence} ${block}`.trim());
  return why === 'full';
}

/** True where a hook wants more work, and the model has been told why. `sendBacks` counts the earlier times. */
export async function isSentBack(run: Run, sendBacks: number): Promise<boolean> {
  const { hooks, conversation, scope, parentId } = run;
  const fields = {
    stop_hook_active: sendBacks > 0,
    last_assistant_message: conversation.ledger.last('assistant')?.text,
  };
  const said = await hooks.fire(run, {
    event: parentId ? 'SubagentStop' : 'Stop',
    subject: run.skillPath.at(-1),
    fields,
  });
  const { additionalContext } = said;
  if ((said.block ?? additionalContext) === undefined || hooks.halted) return false;
  const block = [said.block, additionalContext].filter(Boolean).join('\n');
  const goesOn = sendBacks < MAX_SEND_BACKS;
  const sentence = goesOn
    ? t('A hook sent the agent back to work.')
    : t('A hook still objects after {0} more rounds, so the agent stopped.', MAX_SEND_BACKS);
  scope.updates.notice(goesOn ? 'info' : 'warning', `${sentence} ${headOf(block, 500)}`.trim());
  if (goesOn) conversation.append(...notesOf(`You are not done yet. ${block}`.trim()));
  return goesOn;
}
