package org.mcvideo.sip;

import org.mcvideo.sip.transport.Flow;

/** Says which flows may send requests in a dialog. Knowing its tags is not enough. */
public interface Speakers {
  /** {@code current} is the flow on which the dialog's peer was last heard or reached. */
  boolean include(Flow source, Flow current);

  /** Another port or transport of one host. What began on TLS stays on TLS. */
  static boolean isSameHost(Flow source, Flow current) {
    return source.remote().getAddress().equals(current.remote().getAddress())
        && (source.transport() == Flow.Transport.TLS || current.transport() != Flow.Transport.TLS);
  }
}
