import { randomUUID } from 'node:crypto';
import { t } from '@vscode/l10n';
import { type ReplyMeta, withMeta } from '../../protocol/meta.ts';
import { abortable } from '../../system/abort.ts';
import type { Skill } from '../instructions/skill-file.ts';
import { commandsOf, skillInstructions } from '../instructions/skill-text.ts';
import type { RecordOf } from '../log/records.ts';
import { modelText, typedText } from '../log/user-content.ts';
import { bisect } from './bisect.ts';
import { mayCompact } from './chat-hooks.ts';
import { contextReport, type ReportAnswer } from './context-report.ts';
import { goalCommand } from './goal/goal-command.ts';
import { compactRun } from './make-room.ts';
import { rememberLine } from './remember.ts';
import type { Run } from './run.ts';
import { adoptModel } from './skill-model.ts';
import { spendingReport } from './spending-report.ts';
import { callForUser, say } from './user-calls.ts';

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
  /** It sets a goal and gives no task, so the turn begins with the check. */
  checksFirst?: boolean;
}

/** A message that begins with an unknown `/word`, such as a path, is an ordinary message. */
export function findSlashCommand(message: RecordOf<'user'>, skills: readonly Skill[]): SlashCommand | undefined {
  const typed = typedText(message.blocks).trim();
  const [head, name] = /^\/([\p{L}\p{N}_.:-]+)(?=\s|$)/u.exec(typed) ?? [];
  if (!head) return undefined;
  const rest = typed.slice(head.length).trim();
  if (name === 'init') return { message: { expansion: `${INIT}\n\n${rest}`.trim() } };
  if (name === 'compact')
    return {
      message: { local: true },
      start: (run, steering) => compactNow(run, { keepRecent: steering, asked: true, focus: rest }),
    };
  if (name === 'usage') return reportCommand(spendingReport);

  const skill = skills.find((each) => each.name === name && each.onlyFor !== 'model');
  if (skill) return skillCommand(skill, message, rest);
  if (name === 'until' || name === 'goal') return goalCommand(name === 'until' ? 'command' : 'words', rest);
  if (name === 'bisect') return { message: { local: true }, needsOwnTurn: true, start: (run) => bisect(run, rest) };
  if (name === 'remember') return { message: { local: true }, start: (run) => rememberLine(run, rest) };
  return name === 'context' ? reportCommand(contextReport) : undefined;
}

function reportCommand(answer: (run: Run) => Promise<ReportAnswer>): SlashCommand {
  return {
    message: { local: true },
    async start(run) {
      const { text, report } = await abortable(answer(run), run.signal);
      const reply = { type: 'assistant' as const, id: randomUUID(), thought: '', text, calls: [], local: true, report };
      run.conversation.append(reply);
      run.scope.updates.send({
        sessionUpdate: 'agent_message_chunk',
        messageId: reply.id,
        content: { type: 'text', text },
        ...withMeta<ReplyMeta>({ report }),
      });
    },
  };
}

function skillCommand(skill: Skill, { blocks }: RecordOf<'user'>, typed: string): SlashCommand {
  if (skill.agent) {
    const task = modelText({ blocks, expansion: typed || 'Do your usual job for this workspace.' });
    return {
      message: {},
      needsOwnTurn: true,
      start: (run) => callForUser(run, 'use_skill', [{ name: skill.name, task }]),
    };
  }
  const commands = commandsOf(skill, typed).map((command) => ({ command }));
  return {
    message: { expansion: skillInstructions(skill, typed) },
    needsOwnTurn: commands.length > 0,
    async start(run) {
      adoptModel(run, skill);
      if (commands.length > 0) await callForUser(run, 'run_command', commands);
    },
  };
}

async function compactNow(run: Run, options: Parameters<typeof compactRun>[1]): Promise<void> {
  const hasSteps = run.conversation.ledger.window().some((record) => record.type === 'assistant' && !record.local);
  if (hasSteps && !(await mayCompact(run, 'manual', options.focus))) return;
  if (!hasSteps || (await compactRun(run, options)) === 'nothing_old')
    say(run, t('There is nothing to summarize yet.'));
}
