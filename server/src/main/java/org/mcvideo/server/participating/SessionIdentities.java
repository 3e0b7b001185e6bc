package org.mcvideo.server.participating;

import static java.util.Objects.requireNonNull;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.server.core.Destination;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.transport.Flow;

/**
 * The session identities that clients are given in place of the controlling function's (TS 24.281
 * 6.3.2.1.5.2).
 */
final class SessionIdentities {
  static final String PREFIX = "session-";

  /** A client may re-join long after its own dialog has gone, so entries stay until pushed out. */
  private static final int CAPACITY = 20_000;

  /**
   * {@code id} is the user part of our URI; {@code focus} is the controlling function's session.
   */
  record Mapping(String id, Destination focus, SessionType type, String group) {
    String contact(Flow flow) {
      return Mcvideo.focusContact(flow.localUri(id));
    }
  }

  private final Map<String, Mapping> byFocus = new HashMap<>();
  private final LinkedHashMap<String, Mapping> byId = new LinkedHashMap<>(16, 0.75f, true);

  Mapping map(Destination focus, SessionType type, String group) {
    Mapping known = byFocus.get(key(focus, group));
    var mapping =
        new Mapping(known == null ? PREFIX + Syntax.randomToken() : known.id(), focus, type, group);
    byFocus.put(key(focus, group), mapping);
    byId.put(mapping.id(), mapping);
    if (byId.size() > CAPACITY) {
      Mapping oldest = requireNonNull(byId.remove(byId.keySet().iterator().next()));
      byFocus.remove(key(oldest.focus(), oldest.group()));
    }
    return mapping;
  }

  /** A Contact may name its session by a parameter alone, as a GRUU does, or name none. */
  private static String key(Destination focus, String group) {
    Map<String, String> parameters =
        new TreeMap<>(SipUri.parse(focus.uri()).map(SipUri::parameters).orElse(Map.of()));
    parameters.remove("transport");
    return SipUri.identity(focus.uri()) + parameters + group;
  }

  static Optional<String> idIn(String uri) {
    return SipUri.parse(uri).map(SipUri::user).filter(user -> user.startsWith(PREFIX));
  }

  Optional<Mapping> find(String uri) {
    return idIn(uri).map(byId::get);
  }
}
