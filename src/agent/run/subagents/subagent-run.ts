import { t } from '@vscode/l10n';
import { type ToolCallMeta, withMeta } from '../../../protocol/meta.ts';
import { newNotes } from '../../context/notes.ts';
import { subagentPrinciples } from '../../context/system-prompt.ts';
import type { Skill } from '../../instructions/skill-file.ts';
import { skillInstructions } from '../../instructions/skill-text.ts';
import { namesTool } from '../../instructions/tool-names.ts';
import { type ChatRecord, ofType, type RecordOf, type Topic } from '../../log/records.ts';
import { recordsToResume, subConversation } from '../../log/subagents.ts';
import { inCard, textContent } from '../../tools/cards.ts';
import { narrowTools } from '../../tools/narrow-tools.ts';
import { readResultTool } from '../../tools/read-result.ts';
import { type Delegation, findAgent } from '../../tools/task.ts';
import type { Tool } from '../../tools/tool.ts';
import type { Run } from '../run.ts';
import { chooseModel } from '../skill-model.ts';
import { StepBudget } from '../step-budget.ts';
import { listedTools } from '../tool-definition.ts';
import { readTopics, ruleTopics, sandboxTopics } from '../topics.ts';
import { tokensOf } from './report.ts';
import type { Team } from './team.ts';
import type { Writer } from './writer.ts';

const DEFAULT_MAX_TURNS = 30;
/** These belong to the conversation with the user. */
const PARENT_ONLY = ['update_plan', 'ask_user', 'task'];
/** Many chats lack these, and skills name them in case. */
const OPTIONAL = ['language', 'debug', 'web_reader'];

/** A run with its own context. It has a subset of its parent's tools, and passes the same gate. */
export function createSubagentRun(parent: Run, team: Team, writer: Writer, delegation: Delegation): Run {
  const { scope } = parent;
  const { task, callId, resumes } = delegation;
  const agent = withBase(delegation.agent, team);
  const own = subConversation(team.chat, callId, resumes ? recordsToResume(team.chat.ledger.records, resumes) : []);
  const { ledger } = own;
  const start = ledger.records.length;
  let toldRoots: string[] | undefined;

  const run: Run = {
    ...parent,
    parentId: callId,
    skillPath: [...parent.skillPath, agent.name],
    steps: new StepBudget(agent.agent?.maxTurns ?? DEFAULT_MAX_TURNS, parent.steps),
    tools: toolsFor(agent, parent),
    touched: new Set(),
    retrySummaryAt: 0,
    hasSteering: () => false,
    model: () => chooseModel(parent, agent.agent?.model),
    conversation: {
      ledger,
      append(...records) {
        own.append(...records);
        records.filter(ofType('assistant')).forEach(showProgress);
      },
    },
    spend: (usage) => usage && own.append({ type: 'spent', usage }),
    show: (update) => scope.updates.send(inCard(callId, update)),
    async makeSetup() {
      const topics = await currentTopics();
      const instructions = skillInstructions(agent, task, { withTask: false });
      const onlyReads = run.tools.every(({ kind }) => kind === 'read' || kind === 'search' || kind === 'fetch');
      const system = [subagentPrinciples(onlyReads), instructions, ...topics.map(({ text }) => text)].join('\n\n');
      return { type: 'setup', system, tools: listedTools(run.tools) };
    },
    async beforeStep() {
      const needsReader = !run.tools.some(({ name }) => name === readResultTool.name) && ledger.records.some(hidesText);
      if (needsReader) run.tools = [...run.tools, readResultTool];
      if (needsReader || !ledger.last('setup')) own.append(await run.makeSetup());
      const changed = toldRoots === scope.project.roots ? [] : await currentTopics();
      const rules = await ruleTopics(run);
      const notes = newNotes(
        ledger,
        [...changed, ...rules, ...(await sandboxTopics(scope))],
        scope.config.mode,
        scope.settings.trusted,
      );
      own.append(...notes, ...writer.takeNotes());
    },
  };

  function currentTopics(): Promise<Topic[]> {
    toldRoots = scope.project.roots;
    const skills = run.tools.some((tool) => tool.name === 'use_skill') ? team.skills : [];
    return readTopics(run, { skills: skills.filter(({ name }) => !run.skillPath.includes(name)), agents: [] });
  }

  function showProgress({ id: messageId, text }: RecordOf<'assistant'>): void {
    if (text) run.show({ sessionUpdate: 'agent_message_chunk', messageId, content: { type: 'text', text } });
    parent.show({
      sessionUpdate: 'tool_call_update',
      toolCallId: callId,
      ...(text && { content: [textContent(text)] }),
      ...withMeta<ToolCallMeta>({ tokens: tokensOf(ledger.records.slice(start)) }),
    });
  }

  return run;
}

function hidesText(record: ChatRecord): boolean {
  return (
    record.type === 'fold' || record.type === 'compaction' || (record.type === 'result' && record.whole !== undefined)
  );
}

/** A skill that names an agent keeps within that agent's tools. */
function withBase(skill: Skill, { agents }: Team): Skill {
  const like = skill.agent?.like;
  if (!like) return skill;
  const base = findAgent(agents, like);
  if (!base) throw new Error(`${skill.name} needs the agent ${like}, and there is none of that name.`);
  const withoutTools = [base, skill].flatMap(({ agent }) => agent?.withoutTools ?? []);
  const tools = base.agent?.tools ?? skill.agent?.tools;
  return { ...skill, body: `${base.body}\n\n${skill.body}`, agent: { ...base.agent, tools, withoutTools } };
}

function toolsFor({ name, agent = {} }: Skill, parent: Run): Tool[] {
  const { tools: allowed = ['*'], withoutTools = [] } = agent;
  const isAmong = (written: string[], tool: string): boolean => written.some((each) => namesTool(each, tool));
  const unknown = allowed.filter(
    (each) => !OPTIONAL.includes(each) && !parent.tools.some((tool) => namesTool(each, tool.name)),
  );
  if (unknown.length > 0 && !parent.parentId)
    parent.scope.updates.warnOnce(t('{0} runs without {1}, which this chat does not have.', name, unknown.join(', ')));
  return narrowTools(parent.tools, {
    // The rest of a command's output is read with `manage_command`.
    wants: (tool) => isAmong(allowed, tool) || (tool === 'manage_command' && isAmong(allowed, 'run_command')),
    bans: (tool) => isAmong([...PARENT_ONLY, ...withoutTools], tool),
  });
}
