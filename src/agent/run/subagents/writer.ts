import { t } from '@vscode/l10n';
import { clip } from '../../context/clip.ts';
import type { RecordOf } from '../../log/records.ts';
import { shortName } from '../../project/locate.ts';
import { textContent } from '../../tools/cards.ts';
import type { Action, Tool, ToolContext } from '../../tools/tool.ts';
import type { RunScope } from '../scope.ts';
import { needsWatch } from '../watching.ts';
import type { Team } from './team.ts';

const MAX_TOLD_CHARS = 2000;

/**
 * Keeps subagents from damaging each other's work. They read side by side, but one that wants to change something takes
 * the team's pen and keeps it until it ends. The next one learns what changed before any command of its own can run.
 */
export class Writer {
  readonly #scope: RunScope;
  readonly #team: Team;
  /** How many of the team's changes came before this subagent. */
  readonly #known: number;
  #taking: Promise<void> | undefined;
  #release: (() => void) | undefined;
  #untold: string[] = [];

  constructor(scope: RunScope, team: Team) {
    this.#scope = scope;
    this.#team = team;
    this.#known = team.changed.length;
  }

  guard(tool: Tool): Tool {
    return {
      ...tool,
      describe: async (input, context) => {
        let action = await tool.describe(input, context);
        if (!(await this.#changes(action))) return action;
        if (!this.#release) {
          await (this.#taking ??= this.#takePen(context));
          // An edit is worked out anew, and then cannot replace text that the model has not seen.
          if (this.#untold.length > 0) action = await tool.describe(input, context);
        }
        if (this.#untold.length > 0 && needsWatch(action))
          throw new Error(
            'Not run: another agent has changed files meanwhile. See the note below, then send it again.',
          );
        return action;
      },
    };
  }

  /** For the model's next request. */
  takeNotes(): RecordOf<'note'>[] {
    const names = this.#untold.splice(0).map((path) => shortName(this.#scope.project.roots, path));
    if (names.length === 0) return [];
    const files = clip(names.join(', '), MAX_TOLD_CHARS);
    const text = `Another agent has changed ${files}. Keep its work, and read such a file again before you change it.`;
    return [{ type: 'note', topic: 'team', text }];
  }

  end(changed: readonly string[]): void {
    if (this.#release) this.#team.changed.push(...changed);
    this.#release?.();
  }

  /** Plan mode refuses exactly what may change something. */
  async #changes({ effects, changesAnyFile }: Action): Promise<boolean> {
    return changesAnyFile === true || (await this.#scope.judge(effects, 'plan')).outcome === 'deny';
  }

  async #takePen({ signal, show }: ToolContext): Promise<void> {
    const { pen, changed } = this.#team;
    const mustWait = pen.isFull;
    if (mustWait) show([textContent(t('Waiting for another subagent to finish its changes.'))]);
    this.#release = await pen.enter(signal);
    if (mustWait) show([]);
    this.#untold = [...new Set(changed.slice(this.#known))];
  }
}
