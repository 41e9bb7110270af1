import fc from 'fast-check';

const AWKWARD = [...'\\\'"`$%^&|<>()[]{}*?!#~@;= \t\nax-中😀', '\\\\', '\\n', '%PATH%', '$(x)', '\r'];

/** Text that some shell or command line gives a meaning to. */
export const awkwardText = fc.string({ unit: fc.constantFrom(...AWKWARD), maxLength: 14 });

export const bashQuoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;
