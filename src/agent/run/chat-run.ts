import { t } from '@vscode/l10n';
import { PROJECT_TOPIC } from '../context/messages.ts';
import { newNotes } from '../context/notes.ts';
import { systemPrompt } from '../context/system-prompt.ts';
import { warnOfSkipped } from '../instructions/places.ts';
import { discoverAgents } from '../instructions/skill-discovery.ts';
import type { Skill } from '../instructions/skill-file.ts';
import type { RecordOf, Topic } from '../log/records.ts';
import { FIND_MCP_TOOLS, mcpTopics } from '../tools/mcp-tools.ts';
import { type Run, windowOf } from './run.ts';
import type { TurnScope } from './scope.ts';
import { steersModel, takeSteering } from './steering.ts';
import { StepBudget } from './step-budget.ts';
import { createTeam, type Team } from './subagents/team.ts';
import { listedTools } from './tool-definition.ts';
import { chatTools } from './toolbox.ts';
import { readTopics, ruleTopics, sandboxTopics } from './topics.ts';
import { TurnHooks } from './turn-hooks.ts';

/** The run of a chat's own turn. */
export function createChatRun(scope: TurnScope, skills: readonly Skill[], signal: AbortSignal): Run {
  const { saved, updates, steering } = scope;
  let known: { roots: string[]; windowTokens: number; topics: Topic[] } | undefined;
  let equippedFor: string | undefined;
  let team: Team | undefined;

  const run: Run = {
    scope,
    signal,
    conversation: saved,
    tools: [],
    hooks: new TurnHooks(),
    usersCalls: new Set(),
    steps: new StepBudget(scope.settings.maxTurns),
    skillPath: [],
    touched: new Set(),
    retrySummaryAt: 0,
    model: () => ({ id: scope.config.model, effort: scope.config.effort }),
    hasSteering: () => steersModel(steering, skills),
    show: (update) => updates.send(update),
    spend: (usage) => usage && saved.append({ type: 'spent', usage }),

    async makeSetup(): Promise<RecordOf<'setup'>> {
      await equip();
      const clientPrompt = scope.clientPrompt ?? saved.ledger.last('setup')?.clientPrompt;
      const system = systemPrompt({ clientPrompt, sections: (await currentTopics()).map(({ text }) => text) });
      return { type: 'setup', system, tools: listedTools(run.tools), clientPrompt, connection: equippedFor };
    },

    async beforeStep() {
      await equip();
      const setup = saved.ledger.last('setup');
      const { clientPrompt } = scope;
      const promptChanged = clientPrompt && JSON.stringify(clientPrompt) !== JSON.stringify(setup?.clientPrompt);
      if (!setup) saved.append(...(await projectNote(scope, signal)), await run.makeSetup());
      // Another connection has other tools, and none of this chat in its cache.
      else if (promptChanged || setup.connection !== equippedFor) saved.append(await run.makeSetup());
      else if (lacksMcpTools(run)) saved.append(await run.makeSetup());
      warnOfLateTools(run);
      await addNotes();
      while (steering.length > 0) {
        signal.throwIfAborted();
        await takeSteering(run, steering, skills);
        // A compaction drops the notes.
        await addNotes();
      }
    },
  };

  /** Read once in a turn, and again when the folders or the size of the context change. */
  async function currentTopics(): Promise<Topic[]> {
    const { roots } = scope.project;
    const windowTokens = windowOf(run);
    if (known?.roots !== roots || known.windowTokens !== windowTokens)
      known = { roots, windowTokens, topics: await readTopics(run, await currentTeam()) };
    return known.topics;
  }

  async function currentTeam(): Promise<Team> {
    if (team) return team;
    const { skills: agents, skipped } = await discoverAgents(scope.sources);
    warnOfSkipped(scope.sources, skipped);
    team = createTeam(scope, { chat: saved, skills, agents });
    return team;
  }

  async function addNotes(): Promise<void> {
    const topics = [...(await currentTopics()), ...(await ruleTopics(run))];
    topics.push(
      ...(await sandboxTopics(scope)),
      ...mcpTopics(scope.mcp, listedNames(run)),
      ...scope.lateTopics.splice(0),
    );
    saved.append(...newNotes(saved.ledger, topics, scope.config.mode, scope.settings.trusted));
  }

  // Not before the first request: a local command needs no tools, and MCP servers may take a moment.
  async function equip(): Promise<void> {
    const { connection } = scope.config;
    if (run.tools.length > 0 && connection === equippedFor) return;
    run.tools = await chatTools(scope, run, await currentTeam());
    equippedFor = connection;
  }

  return run;
}

/** Only of a folder that the user trusts, and that the model could list anyway. */
async function projectNote(scope: TurnScope, signal: AbortSignal): Promise<RecordOf<'note'>[]> {
  const { project, settings, sources } = scope;
  const [folder] = project.roots;
  if (!folder || !settings.trusted) return [];
  try {
    project.files.checkReadable();
  } catch {
    return [];
  }
  const { glanceAtProject } = await import('../context/project-glance.ts');
  const restrictions = await project.restrictions();
  const hides = (path: string): boolean => restrictions.onPath(path, 'read')?.effect === 'deny';
  const { text, later } = await glanceAtProject(folder, sources.env, signal, hides);
  signal.throwIfAborted();
  void later?.then((status) => scope.lateTopics.push({ topic: 'git-status', text: status }));
  return text ? [{ type: 'note', topic: PROJECT_TOPIC, text }] : [];
}

function listedNames({ conversation }: Run): Set<string> {
  return new Set(conversation.ledger.last('setup')?.tools.map(({ name }) => name));
}

/** A chat's first server is worth one request without the cache. Later ones are reached through the fixed tools. */
function lacksMcpTools(run: Run): boolean {
  return run.tools.some(({ name }) => name === FIND_MCP_TOOLS) && !listedNames(run).has(FIND_MCP_TOOLS);
}

/** The tool list is part of the cached prefix, so it does not change under a running chat. */
function warnOfLateTools(run: Run): void {
  const { scope, tools } = run;
  const listed = listedNames(run);
  if (tools.every(({ name }) => listed.has(name) || name.startsWith('mcp__'))) return;
  scope.updates.warnOnce(
    t('Some tools became available after this chat began. To use them, start a new chat or send /compact.'),
  );
}
