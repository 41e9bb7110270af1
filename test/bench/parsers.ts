import { repairCall } from '../../src/agent/repair/calls.ts';
import { findLeakedCalls } from '../../src/agent/repair/leaked-calls.ts';
import { VisibleText } from '../../src/agent/repair/visible-text.ts';
import { parseLog } from '../../src/agent/log/log-file.ts';
import { applyEdits, EditError } from '../../src/agent/tools/editing/apply-edits.ts';
import { Screen } from '../../src/system/process/screen.ts';
import { ms, type Row } from './report.ts';

const SMALL = 100_000;
const FACTOR = 8;
/** Below this the timer's noise is larger than the work. */
const FLOOR_MS = 1;

const tools = [
  { name: 'f', description: '', parameters: { properties: { a: { type: 'array', items: { type: 'string' } } } } },
];
const inPieces = (text, size, take) => {
  for (let at = 0; at < text.length; at += size) take(text.slice(at, at + size));
};

function tryEdit(text, old_text) {
  try {
    applyEdits(text, [{ old_text, new_text: 'new' }]);
  } catch (error) {
    if (!(error instanceof EditError)) throw error;
  }
}

/** Each parser reads long repeats of each of its own tokens, and of each pair of them. */
const PARSERS = {
  'argument repair': {
    tokens: ['{}', '{', '"', '\\', '\n', '1.0,', '1', ' ', '<arg_key>', '</arg_value>'],
    read(text) {
      for (const json of [text, `{"a":[${text}1]}`, `{"a":"${text}"}`])
        repairCall({ id: '', name: 'f', arguments: json }, '', tools);
      repairCall({ id: '', name: text, arguments: '' }, '', tools);
    },
  },
  'leaked calls': {
    tokens: [
      '<tool_call>',
      '<tool_call>f',
      '</tool_call>',
      '<arg_key>k</arg_key><arg_value>',
      '</arg_value>',
      '<think>',
      '<',
      '`',
      '\n',
      ' ',
      'f',
    ],
    read(text) {
      findLeakedCalls(`${text}x</tool_call>`, (name) => name === 'f');
      const visible = new VisibleText({ text() {}, thought() {} });
      inPieces(text, 50, (piece) => visible.push(piece));
    },
  },
  'the log reader': {
    tokens: ['\n', '{"type":"mended"}\n', '{"type":"note","topic":"', '"}', ' ', '['],
    read: (text) => parseLog(Buffer.from(text)),
  },
  'edit matching': {
    tokens: ['a', 'a\n', ' ', '\t', '\n', '  a b\n'],
    read(text) {
      const half = text.slice(0, text.length / 2);
      for (const wanted of [`${half}x`, `x${half}`, ` ${half}`, 'a']) tryEdit(text, wanted);
    },
  },
  'terminal output': {
    tokens: ['a', '\r', '\n', '\b', '\x1b', '\x1b[', '\x1b]', '\x1b[2A', '\x1b[K', ';'],
    read(text) {
      const screen = new Screen(() => {});
      inPieces(text, 65_536, (piece) => screen.write(piece));
    },
  },
};

function fastest(read, unit, size, tries) {
  const text = unit.repeat(Math.ceil(size / unit.length));
  const times = Array.from({ length: tries }, () => {
    const start = performance.now();
    read(text);
    return performance.now() - start;
  });
  return Math.max(FLOOR_MS, Math.min(...times));
}

export function measureParsers(): Row[] {
  return Object.entries(PARSERS).map(([name, { tokens, read }]) => {
    const growthOf = (unit, tries) => {
      const [small, large] = [SMALL, SMALL * FACTOR].map((size) => fastest(read, unit, size, tries));
      return { unit, small, large, growth: large / small };
    };
    const byGrowth = (a, b) => b.growth - a.growth;
    const units = tokens.flatMap((first) => tokens.map((second) => first + second));
    const suspects = units
      .map((unit) => growthOf(unit, 1))
      .sort(byGrowth)
      .slice(0, 5);
    const [worst] = suspects.map(({ unit }) => growthOf(unit, 5)).sort(byGrowth);
    return {
      measure: `Time for ${FACTOR} times the input: ${name}`,
      value: worst.growth,
      // Linear is 8 and quadratic 64. The limit lies halfway, since caches and the collector add a step of their own.
      atMost: FACTOR ** 1.5,
      detail: `${ms(worst.large)} against ${ms(worst.small)}, the worst of ${units.length} inputs`,
    };
  });
}
