package org.mcvideo.server.core;

import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.Identity;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.sip.message.SipMessage;

/** The headers in which a partner tells a client who is calling. */
public record PartyHeaders(Context context, ServedUsers users, Sender sender) {
  /** Whether an MCVideo ID is that of a user of our own system. */
  public static boolean isOurUser(Context context, String id) {
    return context.config().users().containsKey(id) && context.routing().isOurDomain(id);
  }

  /**
   * A message without those that name a group or function of ours, or a user of ours who is not
   * {@code allowed}. One that we cannot read might name anyone to a client.
   */
  public <M extends SipMessage<M>> M screened(M message, Predicate<String> allowed) {
    M screened = message;
    for (String header : List.of("P-Asserted-Identity", "Referred-By")) {
      if (!message.headers().values(header).stream().allMatch(value -> mayName(value, allowed))) {
        screened = screened.without(header);
      }
    }
    return screened;
  }

  private boolean mayName(String value, Predicate<String> allowed) {
    String uri;
    try {
      uri = HeaderValue.assertedUri(value);
    } catch (MalformedException e) {
      return false;
    }
    String id = context.identity(uri);
    ServerSettings.Identities own = context.identities();
    if (context.config().group(id).isPresent()
        || Stream.of(
                own.participating(), own.terminating(), own.controlling(), own.preEstablished())
            .anyMatch(function -> Identity.isSameParty(function, uri))) {
      return sender.ownsGroup().test(id) || sender.ownsUser().test(id);
    }
    return (!isOurUser(context, id) || allowed.test(id))
        && users.knownAs(uri).stream().allMatch(allowed);
  }
}
