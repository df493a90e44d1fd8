/** Every wait that a verdict depends on, in milliseconds, with its reason. */

export const KILL = {
  /** With nothing else to go by, a notice this soon after a kill is a repeat. */
  repeat: 150,
  /** How far apart two sources may put one kill. */
  same: 1500,
  /** A shim waits this long for a daemon that stands still, and stamps its next notice only then, within `overrun`. */
  publish: 5000,
  overrun: 500,
  /** A shim goes on offering a notice for this long. */
  lateNotice: 60_000,
  /** How long a kill that another source has shown waits for containerd's notice, before its record is inferred. */
  notice: 1000,
  /** A kill that names no cgroup can be that of a notice if it came within this time before it, or just after. */
  beforeNotice: 500,
  afterNotice: 100,
  /** A container that lives this long after a kill has survived it. */
  survival: 2000,
  /** A process that is certain to die of its kill can take this long to give back its memory. */
  slowDeath: 30_000,
  /** A run that ended with no reading can be the cause of a counter's rise for this long. */
  justEnded: 10_000,
  /** Node cannot wait on the kernel's log. This also bounds the error in a kill's time. */
  kernelPoll: 1000,
  /** Under cgroup v1 the counter rises just after the notice. */
  readAgain: 20,
} as const;

export const EVENT = {
  /** How long an event is held for evidence. containerd up to 2.2 can publish an OOM just after the exit that it caused. */
  hold: 200,
  /** For a kill's evidence, or a neighbour's exit, that comes just after the event that we have. */
  lateEvidence: 1000,
  /** One that is older than this when we get it is part of a backlog. */
  stale: 3000,
  /** Shims stamp their events, so the end of a short run can seem to come just before its start. */
  disorder: 1000,
} as const;

export const START = {
  /** A start takes some 100 ms, and the kubelet removes the evidence of a failed one after a second or two. */
  firstCheck: 500,
  /** The checks get further apart, and end when they are this far. */
  lastCheck: 300_000,
} as const;

export const LOG = {
  /** containerd may still be copying a container's output to its log when it tells of the exit. */
  flush: 250,
  /** A disk that hangs must not hold up the records. This is for one container's files, however many wait behind them. */
  deadline: 3000,
  /** A program that lived on for this long after an error did not die of it. */
  afterError: 60_000,
  /** After a fatal one it can hang, until a probe ends it. */
  afterFatal: 600_000,
  /** Errors that are further apart than this have nothing to do with each other. */
  incident: 5000,
  /** What it had buffered for its other stream comes out within this time. */
  buffered: 1000,
} as const;

export const MEMORY = {
  /** A run is sampled about eight times in each doubling of its age, within these bounds. */
  quickestSample: 250,
  slowestSample: 8000,
  /** A curve whose last sample is older than this does not show how it ended. */
  blind: 20_000,
  /** A sample this close to a kill may be from after it. */
  dying: 2000,
  /** A run that is killed sooner than this never got going. One that lasts longer than `startup` did. */
  settling: 8000,
  startup: 60_000,
  /** A shorter rise is a program's loading, and no trend. */
  leastGrowth: 15_000,
  /** A leap takes no longer than this, or in a short run than the second. */
  leap: 60_000,
  shortLeap: 2000,
  /** How soon a running container's peak is told after a rise, and again without one: from half of its limit up, and below. */
  tellNear: { rise: 30_000, again: 3_600_000 },
  tellFar: { rise: 300_000, again: 43_200_000 },
  /** The series are saved this often, and at a stop. */
  save: 600_000,
} as const;

export const DOCKER = {
  /** How far from an exit we look for the events of a stop. */
  signalBefore: 30_000,
  stopAfter: 3000,
  /** Docker stamps a signal once it has been sent, and by then a quick process has ended. */
  signalAfter: 500,
  /** Its longest back-off before a restart, and some more. */
  restartWithin: 70_000,
} as const;

/** The kubelet's pace, by which a node with no API server tells a crash from a take-down. */
export const KUBELET = {
  /** In a take-down the sandbox follows its last container in 0.1 to 0.4 s. A pod's own end takes a second or two to notice. */
  prompt: 800,
  /** A sandbox that ends sooner than that after a container was not stopped by the kubelet. */
  together: 100,
  /** By then it has noticed that a container has ended, and a sidecar that stops promptly has done so. */
  noticed: 3000,
  /** The "few seconds" that any of its steps may be late by. */
  slack: 5000,
  /** It removes a deleted pod's containers at once, or else in its garbage collection, which runs every minute. */
  removal: 65_000,
  usualGrace: 30_000,
  /** Its longest back-off before a restart, and some more. */
  restartWithin: 600_000,
  /** After a run this long, it begins its back-off anew. */
  backOffReset: 600_000,
} as const;

export const API = {
  /** While the API server is away, verdicts wait this long for it before the node's own rules decide. */
  away: 120_000,
  /** Where those find no failure, the question stays open for this long, since the facts may still show one. */
  reopen: 600_000,
  /** Beyond a pod's grace period, how late the kubelet may be in telling of an exit. */
  status: 35_000,
  /** A pod can start before our watch has told us of it. */
  newPod: 2000,
  /** The kubelet gives its reason for ending a pod in an update just after the one with the exits. */
  reason: 1500,
  /** The kubelet hears of a deletion when we do, and a container can end before we have read of it. */
  deletion: 500,
  /** Times in a status and in an Event are cut to whole seconds. */
  precision: 1000,
  /** An Event is sent apart from the status, and so can come after it. */
  lateEvent: 1000,
  /** After an outage the kubelet sends its Events again only every 10 s. */
  eventAfterOutage: 15_000,
  /** Once a pod has used up its Events, the kubelet allows it one more after this time. */
  eventRefill: 300_000,
} as const;

export const LASTING = {
  /** A lasting failure is told again after this time. */
  repeat: 300_000,
  /** Among thousands, its record can be made this much after its time. */
  late: 30_000,
  /** So a record speaks for this long, unless another tells of the end. */
  covers: 360_000,
  /** How soon the Events of a pod that is stuck with no known cause are read again. */
  lookAgain: 60_000,
  /** A pull that follows a failed one is given this long to go well. */
  longPull: 600_000,
  /** A controller whose pods are refused tries again within 1,000 s, and its Event for that can be dropped. */
  refusal: 1_500_000,
  /** A container that ended this recently is in a loop, which explains why its pod is not ready. */
  loop: 600_000,
  /** On a first start, a pod that failed before this is history. */
  lookBack: 900_000,
  /** How long we remember having told of a pod's end. One that is older than this is then known to have been told. */
  remembered: 3_600_000,
} as const;
