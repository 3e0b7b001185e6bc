package org.mcvideo.sip;

import java.util.List;
import java.util.stream.Stream;
import org.mcvideo.sip.message.SipRequest;

/** How a dialog was lost that its user did not leave. A BYE says so in Reason (RFC 3326). */
public enum Loss {
  NONE(0),
  SILENT(408),
  /** One end no longer knows the dialog. */
  RESTARTED(481),
  UNAVAILABLE(503);

  private final int cause;

  Loss(int cause) {
    this.cause = cause;
  }

  public SipRequest bye() {
    SipRequest bye = SipRequest.inDialog("BYE");
    return this == NONE ? bye : Reason.add(bye, cause);
  }

  /** What these values of a Reason header say. */
  public static Loss of(List<String> reasons) {
    return Stream.of(SILENT, RESTARTED, UNAVAILABLE)
        .filter(loss -> Reason.has(reasons, loss.cause))
        .findFirst()
        .orElse(NONE);
  }
}
