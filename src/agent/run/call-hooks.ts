import { t } from '@vscode/l10n';
import { headOf } from '../../system/text/cut.ts';
import { hookCalls } from '../instructions/hooks/hook-calls.ts';
import type { Effect } from '../permissions/effect.ts';
import type { Action, Tool, ToolResult } from '../tools/tool.ts';
import type { Run } from './run.ts';

type Input = Record<string, unknown>;

/** The hooks around one call. They can refuse it, change it, have it asked about or comment on it, and never allow it. */
export class CallHooks {
  /** For the model, however the call ends. */
  readonly comments: string[] = [];
  /** To be judged with the call's own. */
  readonly effects: Effect[] = [];
  readonly #run: Run;
  readonly #id: string;

  constructor(run: Run, callId: string) {
    this.#run = run;
    this.#id = callId;
  }

  /** Returns other arguments where a hook changed them, and throws where one refuses the call. */
  async before(tool: Tool, input: Input, action: Action): Promise<Input | undefined> {
    const { hooks } = this.#run;
    let changed: Input | undefined;
    for (const call of hookCalls(tool.name, input, action.effects)) {
      const fields = { tool_use_id: this.#id };
      const said = hooks.halted ? {} : await hooks.fire(this.#run, { event: 'PreToolUse', call, fields });
      if (said.context) this.comments.push(said.context);
      if (said.block !== undefined) throw new Error(`Not run. A hook of the user's refused it. ${said.block}`.trim());
      if (hooks.halted) throw new Error('Not run. A hook ended the turn.');
      if (said.ask !== undefined)
        this.effects.push({ type: 'question', warning: `${t('A hook asks you to check this.')} ${said.ask}`.trim() });
      if (!said.updatedInput) continue;
      const parsed = tool.input.safeParse(call.readBack(said.updatedInput));
      if (!parsed.success) throw new Error('Not run. A hook changed the call in a way that this tool cannot follow.');
      changed = parsed.data as Input;
      this.comments.push(`The call was changed to ${headOf(JSON.stringify(said.updatedInput), 1000)}`);
    }
    return changed;
  }

  /** The call has had its effect, so Stop does not cost it its result. */
  async after(tool: Tool, input: Input, action: Action, { text, failed, exitCode }: ToolResult): Promise<void> {
    const { hooks, signal } = this.#run;
    for (const call of hookCalls(tool.name, input, action.effects)) {
      const response = { success: true, filePath: call.input.file_path, stdout: text, stderr: '', exit_code: exitCode };
      const fields = { tool_use_id: this.#id, ...(failed ? { error: text } : { tool_response: response }) };
      const event = failed ? 'PostToolUseFailure' : 'PostToolUse';
      if (signal.aborted) return;
      const said = await hooks.fire(this.#run, { event, call, fields }).catch((error: unknown) => {
        if (!signal.aborted) throw error;
      });
      this.comments.push(...[said?.block, said?.context].flatMap((each) => each || []));
    }
  }
}
