import { randomUUID } from 'node:crypto';
import { t } from '@vscode/l10n';
import { abortable } from '../../system/abort.ts';
import { type Skill, skillInstructions } from '../instructions/skill-file.ts';
import type { RecordOf } from '../log/records.ts';
import { modelText, typedText } from '../log/user-content.ts';
import { newCallId, repairCall } from '../repair/calls.ts';
import { runCalls } from './gate.ts';
import { compactRun } from './prepare.ts';
import { Repeats } from './repeats.ts';
import type { Run } from './run.ts';
import { toolDefinition } from './tool-definition.ts';
import { usageReport } from './usage-report.ts';

const INIT = `Write an AGENTS.md at the root of this project, for coding agents that will work here. If there is one, \
improve it instead; take over what still holds in a CLAUDE.md or similar file.
First read the README, the manifests, the CI configuration and a sample of the code. Then give, in under 80 lines: what \
the project is; the exact commands to build, test (one test too) and lint; how the code is laid out; and the \
conventions and traps that the code does not make obvious. State only what you confirmed, and no general advice.`;

export interface SlashCommand {
  /** How the user's message is logged. With `local`, the model is not asked. */
  message: Pick<RecordOf<'user'>, 'expansion' | 'local'>;
  /** Runs once the message is logged. `steering` is true inside another message's turn. */
  start?(run: Run, steering: boolean): Promise<void>;
  /** It takes the model's first step, so it cannot join a running turn. */
  needsOwnTurn?: boolean;
}

/** A message that begins with an unknown `/word`, such as a path, is an ordinary message. */
export function findSlashCommand(message: RecordOf<'user'>, skills: readonly Skill[]): SlashCommand | undefined {
  const typed = typedText(message.blocks).trim();
  const [head, name] = /^\/([\p{L}\p{N}_-]+)(?=\s|$)/u.exec(typed) ?? [];
  if (!head) return undefined;
  const rest = typed.slice(head.length).trim();
  if (name === 'init') return { message: { expansion: `${INIT}\n\n${rest}`.trim() } };
  if (name === 'compact')
    return {
      message: { local: true },
      start: (run, steering) => compactNow(run, { keepRecent: steering, asked: true, focus: rest }),
    };
  if (name === 'usage')
    return { message: { local: true }, start: async (run) => say(run, await abortable(usageReport(run), run.signal)) };

  const skill = skills.find((each) => each.name === name);
  if (!skill) return undefined;
  if (!skill.agent) return { message: { expansion: skillInstructions(skill, rest) } };
  const task = modelText({ blocks: message.blocks, expansion: rest || 'Do your usual job for this workspace.' });
  return { message: {}, needsOwnTurn: true, start: (run) => delegate(run, skill, task) };
}

async function compactNow(run: Run, options: Parameters<typeof compactRun>[1]): Promise<void> {
  const hasSteps = run.conversation.ledger.window().some((record) => record.type === 'assistant' && !record.local);
  if (!hasSteps || !(await compactRun(run, options))) say(run, t('There is nothing to summarize yet.'));
}

function say({ conversation, scope }: Run, text: string): void {
  const id = randomUUID();
  conversation.append({ type: 'assistant', id, thought: '', text, calls: [], local: true });
  scope.updates.text('agent_message_chunk', id, text);
}

/** Makes the call that the model would have made, and saves that request. */
async function delegate(run: Run, skill: Skill, task: string): Promise<void> {
  await run.beforeStep();
  const id = newCallId('', run.scope.callIds);
  const raw = { id, name: 'use_skill', arguments: JSON.stringify({ name: skill.name, task }) };
  run.conversation.append({ type: 'assistant', id: randomUUID(), thought: '', text: '', calls: [raw] });
  run.show({ sessionUpdate: 'tool_call', toolCallId: id, name: raw.name, title: skill.name, status: 'pending' });
  await runCalls(run, [repairCall(raw, id, run.tools.map(toolDefinition))], new Repeats());
}
