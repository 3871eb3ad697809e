// The part of Chart.js that the report calls. Debian's package comes without types.

interface ChartScale {
  getPixelForValue(value: number): number;
}

declare class Chart {
  constructor(canvas: HTMLCanvasElement, configuration: object);
  static defaults: {color: string; font: {family: string; size: number}};
  static instances: Record<string, Chart>;
  ctx: CanvasRenderingContext2D;
  width: number;
  height: number;
  chartArea: {left: number; right: number; top: number; bottom: number};
  scales: {x: ChartScale; y: ChartScale};
  isDatasetVisible(index: number): boolean;
  destroy(): void;
}
