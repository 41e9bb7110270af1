import type { History } from '../sessions/history.ts';
import { ofType, type RecordOf } from '../sessions/records.ts';
import type { Session } from '../sessions/session.ts';
import { listSkills, type Skill } from '../skills/skill-file.ts';
import { rootRules } from './rules.ts';
import { describeEnvironment, MODE_NOTES } from './system-prompt.ts';

/** Something that the model should know. It starts in the system prompt; a change arrives as a note, to keep the cache. */
export type Topic = Omit<RecordOf<'note'>, 'type'>;

export async function briefing(session: Session, skills: readonly Skill[]): Promise<Topic[]> {
  const [shell, rules] = await Promise.all([session.workspace.shell(), rootRules(session)]);
  return [
    { topic: 'environment', text: describeEnvironment(shell.label, session.roots) },
    ...(skills.length > 0 ? [{ topic: 'skills', text: listSkills(skills) }] : []),
    ...rules,
  ];
}

/** Notes for the topics that the model has not been told in their present form. */
export function newNotes(history: History, topics: readonly Topic[]): RecordOf<'note'>[] {
  const told = latestNotes(history);
  const system = history.last('setup')?.system ?? '';
  return topics
    .filter(({ topic, text }) => (told.has(topic) ? told.get(topic) !== text : !system.includes(text)))
    .map((topic) => ({ type: 'note', ...topic }));
}

export function modeNote({ config, settings, history }: Session): RecordOf<'note'>[] {
  const text = MODE_NOTES[settings.trusted ? config.mode : 'untrusted'];
  return (latestNotes(history).get('mode') ?? MODE_NOTES.default) === text
    ? []
    : [{ type: 'note', topic: 'mode', text }];
}

function latestNotes(history: History): Map<string, string> {
  return new Map(
    history
      .window()
      .filter(ofType('note'))
      .map(({ topic, text }) => [topic, text]),
  );
}
