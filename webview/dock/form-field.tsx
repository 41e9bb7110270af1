import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { type FieldProblem, type FormField, MAX_ANSWER_CHARS } from '../../src/protocol/forms.ts';
import { isComposing } from '../widgets.tsx';

/** A field as the user has left it. A number is still text. */
export type Typed = string | boolean | string[];

interface FieldProps {
  id: string;
  field: FormField;
  typed: Typed;
  problem: FieldProblem | undefined;
  onChange(typed: Typed): void;
  onEnter(): void;
}

const EXAMPLES = new Map<string | undefined, string>([
  ['email', 'name@example.com'],
  ['uri', 'https://example.com'],
  ['date', '2030-12-31'],
  ['date-time', '2030-12-31T18:00:00Z'],
]);

export function Field(props: FieldProps): VNode {
  const { id, field, typed, problem, onChange } = props;
  const label = (
    <span>
      {field.label}
      {field.required && field.kind !== 'boolean' && <span aria-hidden="true"> *</span>}
    </span>
  );
  const notes = (
    <div id={`${id}-notes`} class="notes">
      {field.description && <div class="muted">{field.description}</div>}
      {problem && <div class="problem">{sentenceFor(field, problem)}</div>}
    </div>
  );
  if (Array.isArray(typed)) {
    const toggle = (value: string): void =>
      onChange(typed.includes(value) ? typed.filter((each) => each !== value) : [...typed, value]);
    return (
      <fieldset class="form-field" aria-describedby={`${id}-notes`}>
        <legend>{label}</legend>
        {field.options.map(({ value, name }) => (
          <label class="tick">
            <input type="checkbox" checked={typed.includes(value)} onChange={() => toggle(value)} />
            {name}
          </label>
        ))}
        {notes}
      </fieldset>
    );
  }
  return (
    <div class="form-field">
      {typeof typed === 'boolean' ? (
        <label class="tick">
          <input type="checkbox" checked={typed} aria-describedby={`${id}-notes`} onChange={() => onChange(!typed)} />
          {label}
        </label>
      ) : (
        <>
          <label for={id}>{label}</label>
          <Control {...props} typed={typed} />
        </>
      )}
      {notes}
    </div>
  );
}

function Control({ id, field, typed, problem, onChange, onEnter }: FieldProps & { typed: string }): VNode {
  const shared = {
    id,
    class: 'field',
    value: typed,
    'aria-required': field.required,
    'aria-invalid': problem !== undefined,
    'aria-describedby': `${id}-notes`,
    onInput: (event: Event) => onChange((event.currentTarget as HTMLInputElement).value),
  };
  if (field.kind === 'choice') {
    return (
      <select {...shared}>
        <option value="" />
        {field.options.map(({ value, name }) => (
          <option value={value}>{name}</option>
        ))}
      </select>
    );
  }
  const typing = {
    autocomplete: 'off',
    maxLength: MAX_ANSWER_CHARS,
    placeholder: EXAMPLES.get(field.format),
    onKeyDown: (event: KeyboardEvent) => event.key === 'Enter' && !isComposing(event) && onEnter(),
  };
  if (field.kind === 'secret') return <input {...shared} {...typing} type="password" />;
  return <input {...shared} {...typing} type="text" />;
}

function sentenceFor({ kind, format, min = 0, max = 0 }: FormField, problem: FieldProblem): string {
  if (problem === 'required') return t('This is needed.');
  const isLow = problem === 'low';
  if (kind === 'number' || kind === 'integer') {
    if (problem === 'invalid') return kind === 'integer' ? t('Enter a whole number.') : t('Enter a number.');
    return isLow ? t('Enter {0} or more.', min) : t('Enter {0} or less.', max);
  }
  if (problem === 'invalid')
    return EXAMPLES.has(format) ? t('Write it like {0}.', EXAMPLES.get(format)!) : t('Choose from the list.');
  if (kind === 'choices') return isLow ? t('Choose at least {0}.', min) : t('Choose at most {0}.', max);
  return isLow ? t('Enter at least {0} characters.', min) : t('Enter at most {0} characters.', max);
}
