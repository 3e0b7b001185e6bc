package org.mcvideo.server.config;

import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import org.mcvideo.sip.message.Identity;
import org.mcvideo.sip.message.SipUri;

/**
 * How a configuration spells each identity that it names. The store, the keys and the API know an
 * identity under that spelling, so every other is turned into it.
 */
public final class Spellings {
  private final Map<String, String> byKey = new HashMap<>();
  private boolean mixed;

  Spellings() {}

  Spellings(Collection<String> users, Collection<String> groups) {
    prefer(users);
    prefer(groups);
  }

  /** Learns a URI of a document, and returns it as written, without parameters. */
  String note(String uri) {
    String known = byKey.get(uri);
    if (known != null && known.equals(uri)) {
      return known;
    }
    String written = SipUri.identity(uri);
    String key = Identity.key(uri);
    String first = byKey.computeIfAbsent(key.equals(written) ? written : key, unused -> written);
    if (!key.equals(written)) {
      byKey.putIfAbsent(Identity.key(written), first);
    }
    mixed |= !first.equals(written);
    return first.equals(written) ? first : written;
  }

  /** Whether the documents spell an identity in two ways. */
  boolean isMixed() {
    return mixed;
  }

  /** A definition decides the spelling, and not a mention. */
  void prefer(Collection<String> defined) {
    defined.forEach(id -> byKey.put(Identity.key(id), id));
  }

  /** What the configuration does not name is another system's to spell. */
  String of(String uri) {
    String known = byKey.get(Identity.key(uri));
    return known == null ? SipUri.identity(uri) : known;
  }
}
