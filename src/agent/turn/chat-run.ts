import { t } from '@vscode/l10n';
import { briefing, modeNote, newNotes, type Topic } from '../context/notes.ts';
import { nestedRules } from '../context/rules.ts';
import { systemPrompt } from '../context/system-prompt.ts';
import type { RecordOf } from '../sessions/records.ts';
import type { Session } from '../sessions/session.ts';
import type { Run } from './run.ts';
import { toolDefinition } from './tool-definition.ts';
import { chatTools } from './toolbox.ts';

/** The run of a chat's own turn. */
export async function createChatRun(session: Session, signal: AbortSignal): Promise<Run> {
  const { saved, outbox, prompts } = session;
  const skills = await session.skills();
  let topics: Topic[] | undefined;
  const currentTopics = async (): Promise<Topic[]> => (topics ??= await briefing(session, skills));

  const run: Run = {
    session,
    signal,
    conversation: saved,
    tools: [],
    maxSteps: session.settings.maxTurns,
    skillPath: [],
    touched: new Set(),
    model: () => ({ id: session.config.model, effort: session.config.effort }),
    hasSteering: () => prompts.steering.length > 0,
    show: (update) => outbox.send(update),
    spend: (usage) => usage && saved.append({ type: 'spent', usage }),

    async makeSetup(): Promise<RecordOf<'setup'>> {
      await equip();
      const clientPrompt = session.opening.clientPrompt ?? session.history.last('setup')?.clientPrompt;
      const system = systemPrompt({ clientPrompt, sections: (await currentTopics()).map(({ text }) => text) });
      return { type: 'setup', system, tools: run.tools.map(toolDefinition), clientPrompt };
    },

    async beforeStep() {
      await equip();
      const setup = session.history.last('setup');
      const { clientPrompt } = session.opening;
      if (!setup || (clientPrompt && JSON.stringify(clientPrompt) !== JSON.stringify(setup.clientPrompt))) {
        saved.append(await run.makeSetup());
      }
      warnOfLateTools(run);
      const known = [...(await currentTopics()), ...(await nestedRules(session, run.touched))];
      saved.appendAll([...newNotes(session.history, known), ...modeNote(session)]);
      takeSteering(session);
    },
  };

  // Not before the first request: a local command needs no tools, and MCP servers may take a moment.
  async function equip(): Promise<void> {
    if (run.tools.length === 0) run.tools = await chatTools(run, skills);
  }

  return run;
}

/** The tool list is part of the cached prefix, so it does not change under a running chat. */
function warnOfLateTools({ session, tools }: Run): void {
  const listed = new Set(session.history.last('setup')?.tools.map(({ name }) => name));
  if (tools.every(({ name }) => listed.has(name))) return;
  session.warnOnce(
    t('Some tools became available after this chat began. To use them, start a new chat or send /compact.'),
  );
}

function takeSteering({ prompts, saved, outbox }: Session): void {
  for (let next; (next = prompts.steering[0]); prompts.steering.shift()) {
    saved.append(next.message);
    for (const content of next.message.blocks) {
      outbox.send({ sessionUpdate: 'user_message_chunk', messageId: next.message.id, content });
    }
    const { settle } = next;
    void outbox.drain().then(() => settle(true));
  }
}
