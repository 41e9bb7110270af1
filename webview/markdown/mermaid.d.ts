declare module '@mermaid-js/tiny' {
  const mermaid: {
    initialize(settings: object): void;
    render(id: string, source: string, stage: Element): Promise<{ svg: string }>;
  };
  export default mermaid;
}
