import type { SendError, SendResult } from '../../model/components';
import type { Frame } from '../queue/frames';

export type Request = readonly Frame[];

/** What the retry loop needs from the sender. */
export interface RetryHooks {
  send(frames: Request): Promise<SendResult>;
  /** Sends the newest record that waits beyond these frames. False if there is none, or it did not get through. */
  sendNewest(): Promise<boolean>;
  /** Waits before the next try. False if it is time to give up. */
  pause(error: SendError): Promise<boolean>;
  setAside(frames: Request, cause: Error): void;
}
