import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { fieldProblem, type Form, type FormField, type FormValue, type FormValues } from '../../src/protocol/forms.ts';
import type { Approval } from '../../src/protocol/panel-state.ts';
import { focusRequests, post } from '../store.ts';
import { Button } from '../toolkit.tsx';
import { Icon } from '../widgets.tsx';
import { Field, type Typed } from './form-field.tsx';

/** What was typed into forms that are still open, so that a look at another chat does not lose it. */
const unsent = new Map<string, Map<string, Typed>>();
const MAX_UNSENT = 10;

/** Everything in it comes from a server, so all of it is plain text. */
export function FormCard({ approval, form, later }: { approval: Approval; form: Form; later: number }): VNode {
  const { id, title, body } = approval;
  const { fields, url } = form;
  const card = useRef<HTMLElement>(null);
  const [typed, setTyped] = useState(() => unsent.get(id) ?? new Map(fields.map((each) => [each.name, initial(each)])));
  const [wasTried, setWasTried] = useState(false);
  const valueOf = (field: FormField): FormValue | undefined => toValue(field, typed.get(field.name)!);

  const change = (name: string, value: Typed): void => {
    const next = new Map(typed).set(name, value);
    if (unsent.set(id, next).size > MAX_UNSENT) unsent.delete(unsent.keys().next().value!);
    setTyped(next);
  };
  const answer = (values?: FormValues): void => {
    unsent.delete(id);
    post({ type: 'answerForm', id, values });
    focusRequests.value++;
  };
  const submit = (): void => {
    const wrong = fields.findIndex((field) => fieldProblem(field, valueOf(field)));
    if (wrong >= 0) {
      setWasTried(true);
      return card.current?.querySelectorAll('.form-field')[wrong]?.querySelector<HTMLElement>('input, select')?.focus();
    }
    if (url) post({ type: 'openLink', url });
    const entries = fields.map((field) => [field.name, valueOf(field)]);
    answer(Object.fromEntries(entries.filter(([, value]) => value !== undefined)));
  };

  return (
    <section ref={card} class="approval question form" aria-label={t('Form')}>
      <div class="approval-head">
        <Icon name={url ? 'link-external' : 'question'} />
        <strong>{url ? t('Open {0}?', new URL(url).host) : title}</strong>
        {later > 0 && <span class="muted">{t('{0} more', later)}</span>}
      </div>
      <div class="form-body" tabIndex={0}>
        <div class="verbatim">{body}</div>
        {url && <div class="address muted">{url}</div>}
        {fields.map((field, at) => (
          <Field
            id={`form-field-${at}`}
            field={field}
            typed={typed.get(field.name)!}
            problem={wasTried ? fieldProblem(field, valueOf(field)) : undefined}
            onChange={(value) => change(field.name, value)}
            onEnter={submit}
          />
        ))}
      </div>
      <div class="buttons">
        {/* The second click of a double click would answer the next form unseen. */}
        <Button primary onClick={(event) => event.detail < 2 && submit()}>
          {url ? t('Open page') : t('Submit')}
        </Button>
        <Button onClick={(event) => event.detail < 2 && answer()}>{t('Decline')}</Button>
      </div>
    </section>
  );
}

function initial({ kind, initial: value }: FormField): Typed {
  if (kind === 'boolean') return value === true;
  if (kind === 'choices') return Array.isArray(value) ? value : [];
  return String(value ?? '');
}

/** Undefined for a field that is left empty. */
function toValue({ kind, required }: FormField, typed: Typed): FormValue | undefined {
  if (Array.isArray(typed)) return typed.length > 0 || required ? typed : undefined;
  if (typeof typed === 'boolean') return typed;
  if (kind === 'number' || kind === 'integer') return typed.trim() ? Number(typed) : undefined;
  return typed || undefined;
}
