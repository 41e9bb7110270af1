import { findCodec, UTF8, type Codec } from './codec.ts';

const SAMPLE_BYTES = 32_768;

const within = (byte: number, low: number, high: number): boolean => byte >= low && byte <= high;

/**
 * Each East Asian standard keeps its punctuation and everyday characters in a few rows. The share of a text that falls
 * in them tells the encodings apart on two characters, where a statistical detector needs a paragraph.
 */
const EVERYDAY_ROWS: Record<string, (lead: number, trail: number) => boolean> = {
  gb18030: (lead, trail) => trail >= 0xa1 && (within(lead, 0xa1, 0xa3) || within(lead, 0xb0, 0xd7)),
  shiftjis: (lead) => within(lead, 0x81, 0x83) || within(lead, 0x88, 0x98),
  eucjp: (lead) => within(lead, 0xa1, 0xa5) || within(lead, 0xb0, 0xcf),
  big5: (lead) => within(lead, 0xa1, 0xc6),
  euckr: (lead, trail) => trail >= 0xa1 && (within(lead, 0xa1, 0xa3) || within(lead, 0xb0, 0xc8)),
};

const DETECTOR_NAMES: Record<string, string> = {
  iso88591: 'windows1252',
  iso88599: 'windows1254',
  iso88598: 'windows1255',
};
const OTHER_ALPHABETS = /^(windows125[1356]|iso8859[567]|koi8r|windows874)$/;
const LATIN_ALPHABETS = /^(windows125[0478]|iso88592)$/;

/** The likeliest encoding of bytes that are not valid UTF-8 and carry no mark. */
export async function guessEncoding(bytes: Buffer): Promise<Codec> {
  const sample = nonAsciiLines(bytes);
  if (isDamagedUtf8(sample)) return UTF8;

  const { analyse } = await import('chardet');
  const confidence = new Map<string, number>();
  for (const match of analyse(sample)) {
    const plain = match.name.toLowerCase().replace(/[^a-z0-9]/g, '');
    const name = DETECTOR_NAMES[plain] ?? plain;
    if (!confidence.has(name)) confidence.set(name, match.confidence);
  }
  return (await guessEastAsian(sample, confidence)) ?? (await findCodec(guessSingleByte(sample, confidence))) ?? UTF8;
}

/** Source code is mostly ASCII, which would drown the few lines that tell. */
function nonAsciiLines(bytes: Buffer): Buffer {
  let sample = '';
  for (const line of bytes.toString('latin1').split('\n')) {
    const first = line.search(/[\x80-\xff]/);
    if (first >= 0) sample += `${line.slice(Math.max(0, first - 80), first + SAMPLE_BYTES)}\n`;
    if (sample.length > SAMPLE_BYTES) break;
  }
  return Buffer.from(sample, 'latin1');
}

function isDamagedUtf8(sample: Buffer): boolean {
  const characters = sample.toString('utf8').match(/[^\p{ASCII}]/gu) ?? [];
  const invalid = characters.filter((character) => character === '\uFFFD').length;
  return invalid * 4 <= characters.length;
}

async function guessEastAsian(sample: Buffer, confidence: Map<string, number>): Promise<Codec | undefined> {
  let best: { codec: Codec; score: number } | undefined;
  for (const [name, isEveryday] of Object.entries(EVERYDAY_ROWS)) {
    const codec = (await findCodec(name))!;
    const text = codec.decode(sample);
    const characters = text.match(/[^\p{ASCII}]/gu) ?? [];
    const pairs = characters.map((character) => codec.encode(character));
    // An accented letter swallows the ASCII letter after it, and so passes for a lone East Asian character.
    const looksLatin = !/[^\p{ASCII}]{2}/u.test(text) && pairs.some((pair) => (pair[1] ?? 0) < 0x80);
    const invalid = characters.filter((character) => character === '\uFFFD').length;
    if (looksLatin || invalid * 50 > characters.length) continue;

    const share = pairs.filter(([lead = 0, trail]) => trail && isEveryday(lead, trail)).length / pairs.length;
    const detected = confidence.get(name) ?? 0;
    // Hangul shares its rows with common Chinese characters, but only Korean puts spaces between its words.
    const looksKorean = name === 'euckr' && characters.length >= 5 && /[가-힣]{2} [가-힣]/.test(text);
    const score = share + (detected > 10 ? detected / 500 : 0) + (looksKorean ? 0.03 : 0);
    if (score >= 0.5 && score > (best?.score ?? 0)) best = { codec, score };
  }
  if (best?.codec.name !== 'gb18030') return best?.codec;
  // GB 18030 adds four-byte characters to GBK. A file with none may be read by programs that know only GBK.
  const gbk = (await findCodec('gbk'))!;
  return gbk.decode(sample).includes('\uFFFD') && !best.codec.decode(sample).includes('\uFFFD') ? best.codec : gbk;
}

function guessSingleByte(sample: Buffer, confidence: Map<string, number>): string {
  const runs = sample.toString('latin1').match(/[\x80-\xff]+/g) ?? [];
  const wholeWords = runs.join('').length > runs.length * 2.5;
  const [fallback, family] = wholeWords ? ['windows1251', OTHER_ALPHABETS] : ['windows1252', LATIN_ALPHABETS];
  const toBeat = Math.max(25, (confidence.get(fallback) ?? 0) * 1.5);
  const isEnough = wholeWords || runs.length >= 10;
  return [...confidence].find(([name, score]) => isEnough && family.test(name) && score > toBeat)?.[0] ?? fallback;
}
