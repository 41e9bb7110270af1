import { randomUUID } from 'node:crypto';
import { t } from '@vscode/l10n';
import { errorText } from '../../../system/errors.ts';
import { StoreError } from '../../log/store-error.ts';
import { subagentLogs } from '../../log/subagents.ts';
import { type Delegation, taskTool, titleOf } from '../../tools/task.ts';
import type { Tool, ToolResult } from '../../tools/tool.ts';
import { useSkillTool } from '../../tools/use-skill.ts';
import { runSubagentHooks } from '../chat-hooks.ts';
import { NOT_RUN } from '../gate.ts';
import { type LoopEnd, runLoop, stopReasonOf } from '../loop.ts';
import type { Run } from '../run.ts';
import { adoptModel } from '../skill-model.ts';
import { reportUsage } from '../usage-report.ts';
import { type Problem, report } from './report.ts';
import { createSubagentRun } from './subagent-run.ts';
import type { Team } from './team.ts';
import { Writer } from './writer.ts';

/** The chat's `task` and `use_skill`. */
export function delegatingTools(run: Run, team: Team): Tool[] {
  const task = taskTool({
    agents: team.agents,
    agentOf(callId) {
      const name = subagentLogs(team.chat.ledger.records).get(callId)?.opening.agent;
      return [...team.agents, ...team.skills].find((each) => each.agent && each.name === name);
    },
    delegate: (delegation) => delegate(run, team, delegation),
  });
  return [skillTool(run, team, (delegation) => delegate(run, team, delegation)), task];
}

function skillTool(run: Run, { skills }: Team, start: (delegation: Delegation) => Promise<ToolResult>): Tool {
  const { skillPath, usersCalls } = run;
  return useSkillTool({ skills, skillPath, usersCalls, adopt: (skill) => adoptModel(run, skill), delegate: start });
}

/** A subagent of the chat itself waits for a place, and has a writer that its own subagents share. */
async function delegate(chat: Run, team: Team, delegation: Delegation): Promise<ToolResult> {
  const card = { sessionUpdate: 'tool_call_update', toolCallId: delegation.callId } as const;
  const mustWait = team.places.isFull;
  if (mustWait) chat.show({ ...card, status: 'pending' });
  const leave = await team.places.enter(chat.signal).catch(() => undefined);
  if (!leave) return { failed: true, text: NOT_RUN };
  if (mustWait) chat.show({ ...card, status: 'in_progress' });

  const writer = new Writer(chat.scope, team);
  let result: ToolResult | undefined;
  try {
    result = await runSubagent(
      { ...chat, tools: chat.tools.map((tool) => writer.guard(tool)) },
      team,
      writer,
      delegation,
    );
    return result;
  } finally {
    writer.end(result?.changed ?? []);
    leave();
    // The chat's next step would report these tokens, but it may fail.
    reportUsage(chat.scope, team.chat.ledger, team.chat.ledger.last('assistant')?.usage);
  }
}

async function runSubagent(parent: Run, team: Team, writer: Writer, delegation: Delegation): Promise<ToolResult> {
  const { agent, task, callId, resumes } = delegation;
  const stop = new AbortController();
  const signal = AbortSignal.any([parent.signal, stop.signal]);
  const run = createSubagentRun({ ...parent, signal }, team, writer, delegation);
  const ownSkillTool = skillTool(run, team, (inner) => runSubagent(run, team, writer, inner));
  run.tools = run.tools.map((tool) => (tool.name === ownSkillTool.name ? ownSkillTool : tool));
  const { ledger } = run.conversation;
  const start = ledger.records.length;
  const title = titleOf(delegation);
  team.chat.append({ type: 'subagent', callId, agent: agent.name, title, resumes });
  run.conversation.append({ type: 'user', id: randomUUID(), blocks: [{ type: 'text', text: task }] });
  parent.show({ sessionUpdate: 'subagent_update', sessionId: callId, title, state: { state: 'running' } });

  let end: LoopEnd | 'cancelled' | undefined;
  let problem: Problem | undefined;
  try {
    parent.scope.subagents.set(callId, stop);
    await runSubagentHooks(run);
    end = await runLoop(run);
    problem = cutShort(end);
  } catch (error) {
    if (error instanceof StoreError) throw error;
    end = run.signal.aborted ? 'cancelled' : undefined;
    problem = cutShort(end) ?? { told: `It failed: ${errorText(error)}`, shown: errorText(error) };
  } finally {
    parent.scope.subagents.delete(callId);
    if (stop.signal.aborted) await parent.scope.project.jobs.stopAborted();
    const stopReason = end && stopReasonOf(end);
    parent.show({ sessionUpdate: 'subagent_update', sessionId: callId, state: { state: 'idle', stopReason } });
  }
  return report(callId, ledger.records.slice(start), problem);
}

function cutShort(end: LoopEnd | 'cancelled' | undefined): Problem | undefined {
  switch (end) {
    case 'cancelled':
      return { told: 'The user stopped it.', shown: '' };
    case 'max_turn_requests':
      return { told: 'It reached its limit of steps before it finished.', shown: t('It reached its limit of steps.') };
    case 'max_tokens':
      return {
        told: 'Its reply was cut off at the output limit.',
        shown: t('The reply was cut off at the output limit.'),
      };
    case 'refusal':
      return { told: 'The content filter stopped it.', shown: t('The content filter stopped it.') };
    case 'repeats':
      return {
        told: 'It kept repeating one call, and was stopped before it finished.',
        shown: t('It kept repeating one call.'),
      };
    case 'hook':
      return { told: 'A hook ended the turn before it finished.', shown: t('A hook ended the turn.') };
    default:
      return undefined;
  }
}
