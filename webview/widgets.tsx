import { t } from '@vscode/l10n';
import type { ComponentChildren, RefObject, VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Chip } from '../src/protocol/panel-items.ts';
import { post, rows } from './store.ts';

const COPIED_MS = 1500;
const CHIP_ICONS = { file: 'file', folder: 'folder', text: 'note', image: 'file-media' };

export function Icon({ name }: { name: string }): VNode {
  return <span class={`codicon codicon-${name}`} aria-hidden="true" />;
}

interface IconButtonProps {
  icon: string;
  label: string;
  class?: string;
  disabled?: boolean;
  onClick(event: MouseEvent): void;
}

export function IconButton({ icon, label, disabled, onClick, class: extra = '' }: IconButtonProps): VNode {
  return (
    <button
      type="button"
      class={`icon-button ${extra}`}
      aria-label={label}
      title={label}
      disabled={disabled}
      onClick={onClick}
    >
      <Icon name={icon} />
    </button>
  );
}

export function CopyButton({ text, label }: { text: string; label: string }): VNode {
  const [copied, setCopied] = useState(false);
  useEffect(() => {
    const timer = copied ? setTimeout(() => setCopied(false), COPIED_MS) : undefined;
    return () => clearTimeout(timer);
  }, [copied]);
  const copy = (): void => {
    post({ type: 'copy', text });
    setCopied(true);
  };
  return <IconButton icon={copied ? 'check' : 'copy'} label={label} onClick={copy} />;
}

/** The time, which draws the component again this often. */
export function useNow(everyMs = 500): number {
  const [, tick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => tick(Date.now()), everyMs);
    return () => clearInterval(timer);
  }, [everyMs]);
  return Date.now();
}

/** Whether a foldable part is open: as the user left it, else as it starts. */
export function useFold(id: string, startsOpen: boolean): [boolean, () => void] {
  const open = rows.toggled.value[id] ?? startsOpen;
  return [open, () => (rows.toggled.value = { ...rows.toggled.value, [id]: !open })];
}

export function FoldButton({
  open,
  label,
  onClick,
  children,
}: {
  open: boolean;
  /** Where the children would be read out in pieces. */
  label?: string;
  onClick(): void;
  children: ComponentChildren;
}): VNode {
  return (
    <button type="button" class="fold" aria-expanded={open} aria-label={label} onClick={onClick}>
      {children}
      <Icon name={open ? 'chevron-down' : 'chevron-right'} />
    </button>
  );
}

export function LineCounts({ added, removed }: { added: number; removed: number }): VNode {
  return (
    <span class="counts">
      <span class="added">+{added}</span> <span class="removed">−{removed}</span>
    </span>
  );
}

export function ChipView({ chip, onRemove }: { chip: Chip; onRemove?(): void }): VNode {
  const { path, line, label } = chip;
  const face = [
    chip.image ? <img src={chip.image} alt="" /> : <Icon name={CHIP_ICONS[chip.kind]} />,
    <span class="clip">{label}</span>,
  ];
  return (
    <span class="chip" title={path ?? label}>
      {path ? (
        <button type="button" onClick={() => post({ type: 'openFile', path, line })}>
          {face}
        </button>
      ) : (
        <span>{face}</span>
      )}
      {onRemove && <IconButton icon="close" label={t('Remove {0}', label)} onClick={onRemove} />}
    </span>
  );
}

/** Keys pressed while an input method composes belong to it. Some send their last one as 229, after the end. */
export function isComposing(event: KeyboardEvent): boolean {
  return event.isComposing || event.keyCode === 229;
}

interface TextFieldProps {
  label: string;
  value: string;
  placeholder?: string;
  /** Shift+Enter breaks the line. */
  multiline?: boolean;
  /** Only for a field that the user has just opened. */
  focused?: boolean;
  onInput(text: string): void;
  onEnter?(): void;
  onEscape?(): void;
}

export function TextField({
  label,
  value,
  placeholder,
  multiline,
  focused,
  onInput,
  onEnter,
  onEscape,
}: TextFieldProps): VNode {
  const ref = useRef<HTMLInputElement & HTMLTextAreaElement>(null);
  useLayoutEffect(() => {
    if (focused) focusAtEnd(ref);
  }, [focused]);
  const onKeyDown = (event: KeyboardEvent): void => {
    const act = event.key === 'Escape' ? onEscape : event.key === 'Enter' && !event.shiftKey ? onEnter : undefined;
    if (!act || isComposing(event)) return;
    event.preventDefault();
    event.stopPropagation();
    act();
  };
  const props = {
    ref,
    class: 'field',
    'aria-label': label,
    value,
    placeholder,
    onKeyDown,
    onInput: () => onInput(ref.current?.value ?? ''),
  };
  return multiline ? <textarea {...props} rows={1} /> : <input {...props} type="text" />;
}

function focusAtEnd({ current: field }: RefObject<HTMLInputElement | null>): void {
  field?.focus({ preventScroll: true });
  field?.setSelectionRange(field.value.length, field.value.length);
}
