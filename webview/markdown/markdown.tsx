import { t } from '@vscode/l10n';
import type { MarkedToken, Token, Tokens } from 'marked';
import { type ComponentChildren, h, type VNode } from 'preact';
import { memo } from 'preact/compat';
import { useMemo } from 'preact/hooks';
import { Icon } from '../widgets.tsx';
import { BlockParser } from './blocks.ts';
import { CodeBlock } from './code-block.tsx';
import { Diagram } from './diagram.tsx';
import type { FormulaToken } from './formula-syntax.ts';
import { Formula } from './formula.tsx';
import { FileLink, Link } from './link.tsx';
import { Table } from './table.tsx';
import { fileInCode } from './targets.ts';
import { characterStart } from '../format.ts';

const MAX_DEPTH = 24;
const MAX_FORMULA_CHARS = 4000;

/** Tokens become elements, and no string is ever parsed as HTML. `text` may only grow while the component lives. */
export function Markdown({ text, done = true }: { text: string; done?: boolean }): VNode {
  const parser = useMemo(() => new BlockParser(), []);
  const blocks = useMemo(() => parser.parse(text, done), [text, done]);
  return (
    <div class="markdown">
      {blocks.map((token, index) => (
        <Block key={index} token={token} />
      ))}
    </div>
  );
}

const Block = memo(({ token }: { token: Token }) => <>{render(token, 0, false)}</>);

function render(anyToken: Token, depth: number, inLink: boolean): ComponentChildren {
  const token = anyToken as MarkedToken | FormulaToken;
  if (depth > MAX_DEPTH) return token.raw;
  const inner = (tokens: Token[], link = inLink): ComponentChildren =>
    tokens.map((child) => render(child, depth + 1, link));
  switch (token.type) {
    case 'space':
    case 'def':
      return null;
    case 'paragraph':
      return <p>{inner(token.tokens)}</p>;
    case 'heading':
      return h(`h${Math.min(6, token.depth + 1)}`, null, inner(token.tokens));
    case 'blockquote':
    case 'strong':
    case 'em':
    case 'del':
      return h(token.type, null, inner(token.tokens));
    case 'br':
    case 'hr':
      return h(token.type, null);
    case 'list':
      return h(token.ordered ? 'ol' : 'ul', { start: token.start || undefined }, inner(token.items));
    case 'list_item':
      return <li class={token.task ? 'task' : undefined}>{inner(token.tokens)}</li>;
    case 'checkbox':
      return <input type="checkbox" checked={token.checked} disabled aria-label={t('Done')} />;
    case 'table':
      return <Table table={token} inner={inner} />;
    case 'code':
      return codeView(token);
    case 'formula':
      return <Formula tex={token.tex} display={token.display} raw={token.raw} />;
    case 'codespan': {
      const target = inLink ? undefined : fileInCode(token.text);
      const code = <code>{token.text}</code>;
      return target ? <FileLink target={target}>{code}</FileLink> : code;
    }
    case 'link':
      return <Link href={token.href}>{inner(token.tokens, true)}</Link>;
    case 'image': {
      const label = [
        <Icon name="file-media" />,
        ' ',
        token.text || token.href.slice(0, characterStart(token.href, 100)),
      ];
      return inLink ? label : <Link href={token.href}>{label}</Link>;
    }
    case 'html':
      if (/^<br ?\/?>$/i.test(token.raw)) return <br />;
      return token.block === false ? token.raw : <p class="verbatim">{token.raw.trimEnd()}</p>;
    case 'escape':
      return token.text;
    case 'text':
      return token.tokens ? inner(token.tokens) : decodeEntities(token.raw);
  }
}

function codeView({ text, lang, raw }: Tokens.Code): VNode {
  const language = lang?.split(/[\s:]/)[0] ?? '';
  const isClosed = /\n\s*(?:```|~~~)[`~]*\s*$/.test(raw);
  if (isClosed && language === 'mermaid') return <Diagram source={text} />;
  if (isClosed && language === 'math' && text.length <= MAX_FORMULA_CHARS)
    return <Formula tex={text} raw={text} display />;
  return <CodeBlock code={text} language={language} />;
}

const entities = new Map<string, string>();

function decodeEntities(text: string): string {
  return text.replace(/&#?\w{1,31};/g, (entity) => {
    const decoded = entities.get(entity) ?? new DOMParser().parseFromString(entity, 'text/html').body.textContent;
    entities.set(entity, decoded);
    return decoded;
  });
}
