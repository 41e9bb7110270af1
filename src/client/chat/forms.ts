import { randomUUID } from 'node:crypto';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { fieldProblem, type Form, type FormValues, isSafePage } from '../../protocol/forms.ts';
import type { Approval } from '../../protocol/panel-state.ts';
import { headOf } from '../../system/text/cut.ts';
import { formFields } from './view/form-fields.ts';

const MESSAGE_CHARS = 5000;

interface Pending {
  approval: Approval & { form: Form };
  settle(response: acp.CreateElicitationResponse): void;
}

/** A chat's open elicitations. Each is answered once, and no answer is kept. */
export class Forms {
  readonly #pending = new Map<string, Pending>();
  readonly #onChange: () => void;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  get list(): Approval[] {
    return [...this.#pending.values()].map(({ approval }) => approval);
  }

  async ask(request: acp.CreateElicitationRequest, signal: AbortSignal): Promise<acp.CreateElicitationResponse> {
    if (signal.aborted) return { action: 'cancel' };
    const { message } = request;
    const approval: Pending['approval'] = {
      id: randomUUID(),
      kind: 'question',
      title: t('Question'),
      body: message.length > MESSAGE_CHARS ? `${headOf(message, MESSAGE_CHARS)}…` : message,
      form: formOf(request),
      rules: [],
      parts: [],
      options: [],
      takesFeedback: false,
    };
    return new Promise((resolve) => {
      const cancel = (): void => settle({ action: 'cancel' });
      const settle: Pending['settle'] = (response) => {
        this.#pending.delete(approval.id);
        signal.removeEventListener('abort', cancel);
        this.#onChange();
        resolve(response);
      };
      this.#pending.set(approval.id, { approval, settle });
      signal.addEventListener('abort', cancel);
      this.#onChange();
    });
  }

  /** Without values, the user declines. */
  answer(id: string, values: FormValues | undefined): void {
    const pending = this.#pending.get(id);
    if (!pending) return;
    if (!values) return pending.settle({ action: 'decline' });
    const { fields, url } = pending.approval.form;
    if (url) return pending.settle({ action: 'accept' });
    const given = new Map(Object.entries(values));
    const wrong = fields.find((field) => fieldProblem(field, given.get(field.name)));
    if (wrong) throw new Error(t('Check the field {0}.', wrong.label));
    const known = [...given].filter(([name]) => fields.some((field) => field.name === name));
    pending.settle({ action: 'accept', content: Object.fromEntries(known) });
  }

  cancelAll(): void {
    for (const { settle } of this.#pending.values()) settle({ action: 'cancel' });
  }
}

function formOf(request: acp.CreateElicitationRequest): Form {
  const { url, requestedSchema } = request as { url?: string; requestedSchema?: acp.ElicitationSchema };
  if (request.mode === 'form' && requestedSchema) return { fields: formFields(requestedSchema) };
  if (request.mode === 'url' && url && isSafePage(url)) return { fields: [], url: new URL(url).href };
  throw new Error(t('The panel shows forms, and opens HTTPS pages. This request is neither.'));
}
