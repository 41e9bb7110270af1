import type { Skill } from '../../instructions/skill-file.ts';
import type { Conversation } from '../../log/saved-chat.ts';
import { Limiter } from '../../../system/limiter.ts';
import type { RunScope } from '../scope.ts';

const DEFAULT_SUBAGENTS = 3;

/** What the subagents of one turn share. */
export interface Team {
  /** The chat's own conversation, whose log holds theirs. */
  chat: Conversation;
  skills: readonly Skill[];
  agents: readonly Skill[];
  /** One for each subagent at work. */
  places: Limiter;
  /** The right to change the project. See `Writer`. */
  pen: Limiter;
  /** The files that its holders have changed, oldest first. */
  changed: string[];
}

export function createTeam(scope: RunScope, parts: Pick<Team, 'chat' | 'skills' | 'agents'>): Team {
  return {
    ...parts,
    places: new Limiter(() => scope.settings.maxSubagents ?? DEFAULT_SUBAGENTS),
    pen: new Limiter(() => 1),
    changed: [],
  };
}
