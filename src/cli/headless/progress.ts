import { t } from '@vscode/l10n';
import type { RunEvent } from './events.ts';
import { oneLine, tell } from './terminal.ts';

type ToolEvent = Extract<RunEvent, { type: 'tool' }>;

/** A run's progress on standard error: a line for each call, and a second only if it went wrong. */
export class Progress {
  /** The newest text waits, since it may be the answer, which goes to standard output. */
  #held = '';
  #lastCall = '';
  readonly #begun = new Set<string>();

  show(event: RunEvent): void {
    switch (event.type) {
      case 'start':
        return tell(t('{0} in {1}, mode {2}', event.model, event.cwd, event.mode));
      case 'text':
        this.#release();
        this.#held = event.text;
        return;
      case 'tool':
        this.#release();
        return this.#showCall(event);
      case 'notice':
        this.#lastCall = '';
        return tell(event.severity === 'info' ? event.text : `! ${event.text}`);
      case 'retract':
        this.#held = '';
    }
  }

  #release(): void {
    if (!this.#held) return;
    tell(oneLine(this.#held));
    this.#held = this.#lastCall = '';
  }

  #showCall(call: ToolEvent): void {
    const indent = call.parent_id ? '    ' : '  ';
    const title = `${call.kind === 'execute' ? '$' : '-'} ${oneLine(call.title)}`;
    const trouble = troubleOf(call);
    if (trouble) tell(this.#lastCall === call.id ? `${indent}  ${trouble}` : `${indent}${title}: ${trouble}`);
    else if (this.#begun.has(call.id)) return;
    else tell(indent + title);
    this.#begun.add(call.id);
    this.#lastCall = call.id;
  }
}

function troubleOf({ status, exit_code: exitCode }: ToolEvent): string | undefined {
  if (status === 'refused') return t('refused');
  if (status === 'stopped') return t('stopped');
  if (exitCode) return t('exit code {0}', exitCode);
  return status === 'failed' ? t('failed') : undefined;
}
