import type { ComponentChildren, VNode } from 'preact';
import { createHighlighterCoreSync, type GrammarState } from 'shiki/core';
import { createJavaScriptRegexEngine } from 'shiki/engine/javascript';
import type { Grammar } from './grammars.ts';

/** Later lines and longer ones stay plain, which bounds the time that one block can take. */
const PAINTED_LINES = 400;
const LINE_CHARS = 400;
/** The first line also pays for compiling its grammar. */
const LINE_MS = 2000;

/** The style sheet gives each of these a colour for each kind of theme. */
const SCOPES = {
  comment: ['comment', 'markup.quote'],
  string: ['string', 'markup.inline.raw'],
  number: ['constant.numeric'],
  keyword: [
    'keyword',
    'storage',
    'constant.language',
    'variable.language',
    'entity.name.tag',
    'markup.heading',
    'meta.diff',
  ],
  control: ['keyword.control'],
  function: ['entity.name.function', 'support.function'],
  type: ['entity.name.type', 'entity.name.class', 'entity.other.inherited-class', 'support.type', 'support.class'],
  variable: ['variable', 'meta.object-literal.key', 'support.type.property-name', 'entity.other.attribute-name'],
  inserted: ['markup.inserted'],
  deleted: ['markup.deleted'],
  plain: ['keyword.operator', 'meta.template.expression'],
};

const highlighter = createHighlighterCoreSync({
  engine: createJavaScriptRegexEngine({ forgiving: true }),
  langs: [],
  themes: [
    {
      name: 'editor',
      fg: 'var(--code-plain)',
      bg: 'transparent',
      settings: Object.entries(SCOPES).map(([name, scope]) => ({
        scope,
        settings: { foreground: `var(--code-${name})` },
      })),
    },
  ],
});

export interface Painter {
  paint(code: string): ComponentChildren;
}

/** Colours one block as it grows. A line is tokenized again only if it or one above it changed. */
export async function createPainter(grammar: Grammar): Promise<Painter> {
  const registrations = (await grammar()).default;
  highlighter.loadLanguageSync(registrations);
  const lang = registrations.at(-1)?.name ?? 'text';
  const painted: { text: string; view: VNode; after: GrammarState | undefined }[] = [];
  return {
    paint(code) {
      const lines = code.split('\n');
      const changed = painted.findIndex((line, index) => line.text !== lines[index]);
      if (changed >= 0) painted.length = changed;
      for (const text of lines.slice(painted.length, PAINTED_LINES)) {
        const before = painted.at(-1)?.after;
        const { tokens, grammarState } = highlighter.codeToTokens(text, {
          lang,
          theme: 'editor',
          grammarState: before,
          tokenizeMaxLineLength: LINE_CHARS,
          tokenizeTimeLimit: LINE_MS,
        });
        const spans = tokens[0]?.map((token) => <span style={{ color: token.color }}>{token.content}</span>);
        painted.push({
          text,
          after: grammarState ?? before,
          view: (
            <>
              {painted.length > 0 && '\n'}
              {spans}
            </>
          ),
        });
      }
      return [painted.map((line) => line.view), ['', ...lines.slice(PAINTED_LINES)].join('\n')];
    },
  };
}
