declare function acquireVsCodeApi(): { postMessage(message: unknown): void };

declare module '*.css';
